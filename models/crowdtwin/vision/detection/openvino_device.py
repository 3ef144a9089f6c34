"""Compiling a model for the best device that OpenVINO has."""

from typing import Any


def compiled(core: Any, model: Any) -> Any:
    """The model on a GPU if there is one, and else on the CPU."""
    if "GPU" in core.available_devices:
        try:
            return core.compile_model(model, "GPU")
        except RuntimeError:
            pass  # OpenVINO lists other makers' GPUs too, but cannot compile for them.
    # bfloat16, the default where the CPU has it, rounds a box's edges to steps of 4 pixels.
    settings = {"INFERENCE_PRECISION_HINT": "f32", "ENABLE_CPU_PINNING": False}
    return core.compile_model(model, "CPU", settings)
