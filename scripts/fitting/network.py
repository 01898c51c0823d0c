"""Trains the adaptive model's networks. This alone needs PyTorch: `pip install -e ".[train]"`."""

from itertools import pairwise

import numpy as np
import torch

from scripts.fitting.adaptive import Samples
from tecforecast.core.arrays import Array
from tecforecast.models.adaptive import network

_HIDDEN_WIDTHS = (64, 32)
_STEPS = 1200
_BATCH_SIZE = 512
_LEARNING_RATE = 4e-3
_WEIGHT_DECAY = 0.1
_HUBER_DELTA = 1.0  # in errors of persistence: beyond it an error counts by its size, not by its square
_INPUT_NOISE = 0.15  # [standard deviations]
_SLOW_INPUT_NOISE = 0.8  # [standard deviations]
# These change so slowly that a network could tell the days apart by them, and learn each by heart.
_SLOW_INPUTS = (
    "summer", "autumn", "solstice", "week_trend", "mean_72h", "flux_change", "usual_size", "autocorrelation_6h",
    "noise", "recent_variability", "long_reference_24h", "short_reference_24h",
)  # fmt: skip
_SHRINKAGE = 0.65  # of the correction, which is too bold on data that is new to it
_OUTPUT_UNIT = 0.1  # of the fluctuation, while it is learnt


def train(samples: Samples, linear: Array, error_scale: Array, row_weights: Array, members: int) -> dict[str, Array]:
    """Train an ensemble of networks side by side, and return the layers that `network.correction` reads.

    linear: by row, the regression's forecast of the fluctuation.
    error_scale: by row, what turns an error in the fluctuation into errors of persistence.
    row_weights: by row, in proportion to which the rows are drawn.
    """
    torch.manual_seed(0)
    torch.set_num_threads(1)
    rows = network.input_matrix(samples.factors_by_name, linear)
    mean = _round_as_stored(rows.mean(0))
    scale = _round_as_stored(rows.std(0) + 1e-3)
    standardised = np.clip((rows - mean) / scale, -network.INPUT_LIMIT, network.INPUT_LIMIT)
    inputs = torch.from_numpy(np.ascontiguousarray(standardised))
    linear_forecast = torch.tensor(linear, dtype=torch.float32)
    observed = torch.tensor(samples.fluctuation, dtype=torch.float32)
    loss_scale = torch.tensor(error_scale, dtype=torch.float32)

    weights = []
    biases = []
    for width_in, width_out in pairwise((len(network.INPUTS), *_HIDDEN_WIDTHS, 1)):
        gain = 0.1 if width_out == 1 else 1  # the correction starts small
        initial = torch.randn(members, width_in, width_out) * (1 / width_in) ** 0.5 * gain
        weights.append(initial.requires_grad_())
        biases.append(torch.zeros(members, 1, width_out, requires_grad=True))
    groups: list[dict] = [{"params": weights}, {"params": biases, "weight_decay": 0}]
    optimiser = torch.optim.AdamW(groups, weight_decay=_WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, total_steps=_STEPS, pct_start=0.1)

    random = np.random.default_rng(0)
    batches = random.choice(len(inputs), (_STEPS, members, _BATCH_SIZE), p=row_weights / row_weights.sum())
    noise_levels = [_SLOW_INPUT_NOISE if name in _SLOW_INPUTS else _INPUT_NOISE for name in network.INPUTS]
    # The noise is drawn once, and each step takes another stretch of it.
    noise = torch.randn(8 * _BATCH_SIZE, inputs.shape[1]) * torch.tensor(noise_levels)
    for step, batch in enumerate(torch.from_numpy(batches)):
        noise_start = step * 37 % (7 * _BATCH_SIZE)
        values = inputs[batch] + noise[noise_start : noise_start + _BATCH_SIZE]
        for layer, (weight, bias) in enumerate(zip(weights, biases, strict=True)):
            if layer > 0:
                values = values.relu()
            values = torch.baddbmm(bias, values, weight)
        forecast = linear_forecast[batch] + _OUTPUT_UNIT * values[..., 0]
        batch_scale = loss_scale[batch]
        loss = torch.nn.functional.huber_loss(forecast * batch_scale, observed[batch] * batch_scale, delta=_HUBER_DELTA)
        optimiser.zero_grad()
        (members * loss).backward()
        optimiser.step()
        schedule.step()

    layers = {"mean": mean, "scale": scale}
    for number, (weight, bias) in enumerate(zip(weights, biases, strict=True), 1):
        layers[f"w{number}"] = weight.detach().numpy()
        layers[f"b{number}"] = bias.detach().numpy()[:, 0]
    for name in ("w3", "b3"):
        layers[name] = layers[name] * _OUTPUT_UNIT * _SHRINKAGE
    return layers


def _round_as_stored(values: Array) -> Array:
    return values.astype(np.float16).astype(np.float32)
