"""A state as an .npz file: its arrays, and all else as JSON. `docs/saving.md` has the format."""

import json
import zlib
from typing import Any
from zipfile import BadZipFile

import numpy as np

from ..._backend import is_array, to_host
from ..._errors import InputError
from ..._files import FilePath, replacing
from .scalars import decoded, encoded
from .state import require_known_version

# What Python's and NumPy's readers raise on a file that is cut short, altered or of another kind.
DAMAGE = (BadZipFile, zlib.error, EOFError, LookupError, OSError, RuntimeError, TypeError)


def write_archive(path: FilePath, state: dict[str, Any]) -> None:
    arrays: dict[str, Any] = {}

    def described(value: Any, name: str) -> Any:
        if isinstance(value, dict):
            return {key: described(part, f"{name}.{key}") for key, part in value.items()}
        if isinstance(value, tuple):
            return {"tuple": [described(part, f"{name}.{at}") for at, part in enumerate(value)]}
        if isinstance(value, list):
            return [encoded(label) for label in value]
        if isinstance(value, np.generic) or not is_array(value):
            return encoded(value)
        array = arrays[name[1:]] = to_host(value)
        return {"array": name[1:], "crc32": _checksum(array)}

    contents = np.array(json.dumps(described(state["result"], "")).encode())
    with replacing(path) as draft, open(draft, "wb") as file:
        version = state["format_version"]
        np.savez_compressed(file, format_version=version, contents=contents, **arrays)


def read_archive(path: FilePath) -> dict[str, Any]:
    with open(path, "rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
                version = arrays["format_version"].item()
                require_known_version(version)
                contents = json.loads(arrays["contents"].item())
                return {"format_version": version, "result": _filled(contents, arrays)}
        except InputError:
            raise
        except (*DAMAGE, ValueError) as error:
            raise damaged(path, error) from error


def damaged(path: FilePath, error: Exception) -> InputError:
    return InputError(
        f"{path} is damaged, or is not a result that `save` wrote ({error}). Copy or save it "
        "again. To open a matrix or a table, use `read`."
    )


def _filled(value: Any, arrays: Any) -> Any:
    match value:
        case {"kind": _}:
            return {key: _filled(part, arrays) for key, part in value.items()}
        case {"tuple": parts}:
            return tuple(_filled(part, arrays) for part in parts)
        case list():
            return [decoded(label) for label in value]
        case {"array": name, "crc32": checksum}:
            if _checksum(array := arrays[name]) != checksum:
                raise ValueError(f"the array {name} was changed")
            return array
    return decoded(value)


def _checksum(array: np.ndarray) -> int:
    return zlib.crc32(array.tobytes())
