"""How long a firming job will take, in seconds on one core, and the limits on its size."""

import numpy as np
from scipy.special import ndtr

from sizing.core.arrays import Floats
from sizing.core.errors import LimitError
from sizing.core.messages import refusal
from sizing.wind.firming.problem import Problem
from sizing.wind.firming.schema import WindMonteCarlo
from sizing.wind.generator import ErrorModel

MOST_DRAW_STEPS = 1_100_000  # two years of minutes

# These are rough timings of the job. They decide only its queue and its admission, never a size.
_DRAW_SECONDS, _STEP_SECONDS = 1e-3, 8e-8
# For each step beyond the band.
_SEARCH_SECONDS, _EVENT_SEARCH_SECONDS, _THOROUGH_SECONDS = 6e-7, 1.5e-6, 1.5e-5
# A size's relative variance is about this, over the spells beyond the band and the squared share not avoided.
_VARIANCE_BY_SPELL = 4.5
_USUAL_ALPHA_HOURS = 5


def check_steps(steps: int) -> None:
    if steps > MOST_DRAW_STEPS:
        raise refusal(
            "errors.hours",
            "draw_too_long",
            "a draw may have at most {most_steps:,} steps; shorten it, or raise interval_minutes",
            text="Each generated run of forecast errors may have at most {most_steps:,} steps. Shorten it, "
            "or use longer steps.",
            kind=LimitError,
            most_steps=MOST_DRAW_STEPS,
        )


def _work_share(problem: Problem, share_beyond: float) -> float:
    """Return the work in a mean step. A restoring battery acts in every step, and takes twice as long."""
    return 2.0 if problem.restores else share_beyond


def _draw_seconds(problem: Problem, steps: int, share_beyond: float) -> float:
    search = _EVENT_SEARCH_SECONDS if problem.by_events else _SEARCH_SECONDS
    return _DRAW_SECONDS + steps * (_STEP_SECONDS + _work_share(problem, share_beyond) * search)


def model_seconds(problem: Problem, model: ErrorModel, settings: WindMonteCarlo) -> float:
    band, shift = (
        problem.band_kw / problem.rated_kw,
        model.bias - problem.battery.auxiliary_kw / problem.rated_kw,
    )
    beyond = float(ndtr((shift - band) / model.sigma) + ndtr((-shift - band) / model.sigma))
    spells = max(
        beyond * model.steps * min(1, model.step_hours / max(2 * model.alpha_hours, 1e-9)) ** 0.75, 1
    )
    variance = _VARIANCE_BY_SPELL / spells / max(1 - problem.target, 0.05) ** 2 * (4 if model.bias else 1)
    draws = float(np.clip(9 * variance / settings.epsilon**2, settings.floor, settings.cap))
    searching = draws * _draw_seconds(problem, model.steps, beyond)
    return searching + 2 * settings.fresh_draws * (model.steps * _STEP_SECONDS + 1e-4)


def record_seconds(problem: Problem, steps: int, share_beyond: float, resamples: int) -> float:
    thorough = steps * _work_share(problem, share_beyond) * _THOROUGH_SECONDS
    return thorough + resamples * _draw_seconds(problem, steps, share_beyond)


def rough_model(errors: Floats, step_hours: float) -> ErrorModel:
    """Guess the model that will be fitted to a record, without the time that fitting takes."""
    sigma = max(float(errors.std()), 1e-9)
    return ErrorModel(sigma, _USUAL_ALPHA_HOURS, min(errors.size, MOST_DRAW_STEPS), step_hours, errors.mean())
