"""Libraries that are installed only on request."""

from importlib.util import find_spec


def require_extra(extra: str, module: str, purpose: str, otherwise: str = "") -> None:
    if find_spec(module) is None:
        raise ImportError(
            f'{purpose} needs {module}; install it with: pip install "whatbywhat[{extra}]"'
            + otherwise,
            name=module,
        )
