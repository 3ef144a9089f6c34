"""Where torch should run a network, and in which type."""

import torch


def best_device() -> torch.device:
    """A GPU if there is one."""
    if torch.cuda.is_available():
        return torch.device("cuda")
    return torch.device("mps" if torch.backends.mps.is_available() else "cpu")


def quickest_type(device: torch.device) -> torch.dtype:
    """bfloat16 on a processor that has it natively, else float32."""
    # Older versions of PyTorch do not list the processor's capabilities.
    capabilities: dict[str, bool] = getattr(torch.cpu, "get_capabilities", dict)()
    native = device.type == "cpu" and capabilities.get("avx512_bf16")
    return torch.bfloat16 if native else torch.float32
