"""The briefing as JSON. Whatever is not known is None, which JSON writes as null."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from tecforecast.briefings.assessment import Assessment
from tecforecast.briefings.lamps import Lamp
from tecforecast.briefings.meaning import Departure
from tecforecast.core import regions, scales, times
from tecforecast.core.status import Status
from tecforecast.core.times import Hour
from tecforecast.models.alarm.outlook import Outlook

if TYPE_CHECKING:
    from tecforecast.briefings.builder import Briefing

FORMAT_VERSION = 1


def encode(briefing: "Briefing", place_assessment: Assessment | None = None) -> bytes:
    """Write the briefing as a JSON file. The assessment of one place, if given, goes under the key "place"."""
    content = as_dict(briefing)
    if place_assessment:
        content["place"] = assessment_as_dict(place_assessment)
    return json.dumps(content, indent=1).encode() + b"\n"


def as_dict(briefing: "Briefing") -> dict[str, Any]:
    """Convert the briefing to plain values. The keys are a public interface."""
    outlook = briefing.outlook
    forecast = briefing.forecast
    return {
        "issue": _timestamp(forecast.issue),
        **_level_fields(briefing.headline, outlook),
        "lamps": [_lamp_fields(lamp) for lamp in briefing.lamps],
        "sign_now": _sign_word(outlook.now),
        "sign_ahead": _sign_word(outlook.ahead),
        "p_severe": _none_if_nan(outlook.chance_of(scales.SEVERE)),
        "story": asdict(briefing.story),
        "model": forecast.model,
        "data": forecast.provenance.data,
        "facts": [fact for fact, _ in briefing.facts],
        "warnings": briefing.freshness.warnings(),
        "notes": briefing.notes,
        "region": None if forecast.region is None else regions.bounds(forecast.region),
        "format_version": FORMAT_VERSION,
        **_status_fields(outlook),
        **_explanation_fields(briefing.assessment),
    }


def assessment_as_dict(assessment: Assessment) -> dict[str, Any]:
    """Convert the assessment of one place, or of the region, to plain values."""
    return {
        "name": assessment.where,
        **_level_fields(assessment.headline, assessment.outlook),
        "warnings": assessment.freshness.warnings(),
        **_status_fields(assessment.outlook),
        **_explanation_fields(assessment),
    }


def _level_fields(headline: str, outlook: Outlook) -> dict[str, Any]:
    return {
        "headline": headline,
        "level_now": outlook.now.level,
        "level_ahead": outlook.ahead.level,
        "p_storm": _none_if_nan(outlook.p_storm),
    }


def _status_fields(outlook: Outlook) -> dict[str, Any]:
    """Say whether there is a watch, and why a level is unknown or in doubt."""
    return {"watch": outlook.is_watch, "reason_now": outlook.now.reason, "reason_ahead": outlook.ahead.reason}


def _explanation_fields(assessment: Assessment) -> dict[str, Any]:
    """Say what is seen beside a disturbance and how large it is, both in words and as values."""
    why = assessment.why
    meaning = assessment.meaning
    return {
        "why": why and why.sentence,
        "driver": why and why.driver,
        "meaning": meaning and meaning.sentence,
        "departure_now": meaning and meaning.now and _departure_fields(meaning.now),
        "departure_ahead": meaning and meaning.ahead and _departure_fields(meaning.ahead),
    }


def _departure_fields(departure: Departure) -> dict[str, Any]:
    lat, lon = departure.position or (None, None)
    fields = {"time": _timestamp(departure.hour), "lat": lat, "lon": lon}
    sizes = {"": departure.tecu}
    if departure.interval:
        sizes |= dict(zip(("lower_", "upper_"), departure.interval, strict=True))
    for prefix, tecu in sizes.items():
        fields[f"{prefix}tecu"] = round(tecu, 1)
        fields[f"{prefix}delay_m"] = round(tecu * scales.L1_METRES_PER_TECU, 2)
    return fields


def _timestamp(hour: Hour) -> str:
    return f"{times.to_datetime(hour * times.HOUR):%Y-%m-%dT%H:%M:%SZ}"


def _lamp_fields(lamp: Lamp) -> dict[str, str]:
    # The format's key for the colour is "level".
    return {"title": lamp.title, "state": lamp.state, "detail": lamp.detail, "level": str(lamp.level)}


def _sign_word(status: Status) -> str | None:
    return scales.SIGN_WORDS[status.extent.sign] if status.extent else None


def _none_if_nan(value: float) -> float | None:
    return None if np.isnan(value) else value
