"""The extension module, imported at its first use, so that a checkout can run on `FOGHAUL_BINARY` alone."""

import importlib
import os
import sys
from typing import TYPE_CHECKING

from ._errors import FoghaulError

__all__ = ["native"]

if TYPE_CHECKING:
    from . import _native as native
else:

    class _Lazy:
        def __getattr__(self, name: str) -> object:
            # Mesa's layer that looks for the display's GPU prints a false "error:" on a machine without a desktop.
            if sys.platform == "linux" and not any(
                map(os.getenv, ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"])
            ):
                os.environ.setdefault("NODEVICE_SELECT", "1")
            try:
                module = importlib.import_module("._native", __package__)
            except ImportError as error:
                raise FoghaulError(f"the package's engine is missing: install foghaul with pip ({error})") from None
            return getattr(module, name)

    native = _Lazy()
