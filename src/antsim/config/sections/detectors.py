"""The cells at which passages are recorded: `output.detectors`."""

from antsim.config import limits
from antsim.config.values.axes import Axis
from antsim.config.values.scalars import whole
from antsim.config.values.setting import Setting, Settings, either
from antsim.engines.specs import ENGINE_CHOICES, ENGINES


def read_detectors(setting: Setting | None, length: int | None) -> tuple[int, ...]:
    """In the order in which an ant meets them, each once. `length` is the sweep's shortest."""
    if setting is None or setting.value in (None, []):
        return ()
    last = (length or limits.MAX_THEORY_LENGTH) - 1
    axis = Axis(setting, lambda part: whole(part, 0, last), whole=True)
    if axis.size > limits.MAX_DETECTORS:
        setting.refuse(f"may have at most {limits.MAX_DETECTORS} cells. Use fewer.")
    return tuple(sorted(set(axis.values()), reverse=True))


def check_engine_detects(settings: Settings, engine: str) -> None:
    able = [name for name in ENGINE_CHOICES if name == "auto" or ENGINES[name].detects]
    if engine not in able:
        advice = either([f'"{name}"' for name in able])
        settings.given["engine"].refuse(f"cannot time the hops at output.detectors. Use {advice}.")
