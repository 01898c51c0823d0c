"""Trains the adaptive model's networks. This alone needs PyTorch: `pip install -e ".[train]"`."""

from itertools import pairwise

import numpy as np
import torch

from scripts.fitting.samples import Samples
from tecforecast.core.arrays import Array
from tecforecast.models.adaptive import network

_HIDDEN = (64, 32)
_STEPS, _BATCH = 1200, 512
_RATE, _DECAY = 4e-3, 0.1
_HUBER = 1.0  # in errors of persistence: beyond it an error counts by its size, not by its square
_INPUT_NOISE, _SLOW_NOISE = 0.15, 0.8  # standard deviations
# These change so slowly that a network could tell the days apart by them, and learn each by heart.
_SLOW = (
    "summer", "autumn", "solstice", "week_trend", "mean_72h", "flux_change", "usual_size", "memory", "noise", "unrest",
    "long_reference_24h", "short_reference_24h",
)  # fmt: skip
_KEPT = 0.65  # of the correction, which is too bold on data that is new to it
_OUTPUT_UNIT = 0.1  # of the departure, while it is learnt


def train(samples: Samples, linear: Array, unit: Array, share: Array, members: int) -> dict[str, Array]:
    """The layers for `network.correction`.

    Rows are drawn by their `share`, and `unit` turns a departure's error into its loss.
    """
    torch.manual_seed(0)
    torch.set_num_threads(1)
    rows = network.inputs(samples.named, linear)
    mean, scale = (values.astype(np.float16).astype(np.float32) for values in (rows.mean(0), rows.std(0) + 1e-3))
    x = torch.from_numpy(
        np.ascontiguousarray(np.clip((rows - mean) / scale, -network.INPUT_LIMIT, network.INPUT_LIMIT))
    )
    base, outcome, units = (torch.tensor(values, dtype=torch.float32) for values in (linear, samples.outcome, unit))
    sizes = list(pairwise((len(network.INPUTS), *_HIDDEN, 1)))
    weights = [
        (torch.randn(members, a, b) * (1 / a) ** 0.5 * (0.1 if b == 1 else 1)).requires_grad_() for a, b in sizes
    ]
    biases = [torch.zeros(members, 1, b, requires_grad=True) for _, b in sizes]
    groups: list[dict] = [{"params": weights}, {"params": biases, "weight_decay": 0}]
    optimiser = torch.optim.AdamW(groups, weight_decay=_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _RATE, total_steps=_STEPS, pct_start=0.1)
    batches = np.random.default_rng(0).choice(len(x), (_STEPS, members, _BATCH), p=share / share.sum())
    noise = torch.randn(8 * _BATCH, x.shape[1]) * torch.tensor(
        [_SLOW_NOISE if name in _SLOW else _INPUT_NOISE for name in network.INPUTS]
    )
    for step, batch in enumerate(torch.from_numpy(batches)):
        values = x[batch] + noise[step * 37 % (7 * _BATCH) :][:_BATCH]
        for layer, (weight, bias) in enumerate(zip(weights, biases, strict=True)):
            values = torch.baddbmm(bias, values.relu() if layer else values, weight)
        forecast = base[batch] + _OUTPUT_UNIT * values[..., 0]
        loss = torch.nn.functional.huber_loss(forecast * units[batch], outcome[batch] * units[batch], delta=_HUBER)
        optimiser.zero_grad()
        (members * loss).backward()
        optimiser.step()
        schedule.step()
    layers = {"mean": mean, "scale": scale}
    for number, (weight, bias) in enumerate(zip(weights, biases, strict=True), 1):
        layers |= {f"w{number}": weight.detach().numpy(), f"b{number}": bias.detach().numpy()[:, 0]}
    return layers | {name: layers[name] * _OUTPUT_UNIT * _KEPT for name in ("w3", "b3")}
