"""What a user's function reads: from its argument, and from the program around it."""

import dis
import hashlib
import pickle
import site
import sys
import sysconfig
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache, lru_cache
from itertools import pairwise
from pathlib import Path
from types import CellType, CodeType, FunctionType, GetSetDescriptorType, MemberDescriptorType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)


@lru_cache(maxsize=256)
def attributes_read(code: CodeType) -> frozenset[str] | None:
    """Those of a function's first argument. None if it does anything else with it, such as handing it on."""
    argument = code.co_varnames[0]
    if argument in code.co_cellvars:
        return None
    attributes = set()
    for instruction, following in pairwise(dis.get_instructions(code)):
        if instruction.opcode not in dis.haslocal:
            continue
        *earlier, last = np.atleast_1d(instruction.argval).tolist()  # one instruction may take two variables
        if argument in earlier or (last == argument and following.opname != "LOAD_ATTR"):
            return None
        if last == argument:
            attributes.add(following.argval)
    return frozenset(attributes)


def is_users(value: Any, root: FunctionType) -> bool:
    """Whether a function, a class or a module is the user's: of the same package as `root`, or of none installed."""
    module = _module_of(value)
    if module is None or _package(module.__name__) in ("__main__", _package(root.__module__)):
        return True
    file = getattr(module, "__file__", None)
    return file is not None and not _is_installed(file) and _package(module.__name__) != _package(__name__)


def _module_of(value: Any) -> ModuleType | None:
    return value if isinstance(value, ModuleType) else sys.modules.get(value.__module__)


def _package(module: str | None) -> str:
    return (module or "").partition(".")[0]


@cache
def _is_installed(file: str) -> bool:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    path = Path(file).resolve()
    return "site-packages" in path.parts or any(path.is_relative_to(Path(folder).resolve()) for folder in folders)


def names_in(code: CodeType) -> list[str]:
    """The global names and the attributes that some code uses, with those of the functions within it."""
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in names_in(each))
    return list(dict.fromkeys([*code.co_names, *inner]))


def globals_read(function: FunctionType) -> dict[str, Any]:
    """The global variables that it reads, as they are now."""
    return {name: function.__globals__[name] for name in _loaded(function.__code__) if name in function.__globals__}


@lru_cache(maxsize=256)
def _loaded(code: CodeType) -> tuple[str, ...]:
    own = (each.argval for each in dis.get_instructions(code) if each.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _loaded(each))
    return (*own, *inner)


def enclosed(function: FunctionType) -> dict[str, Any]:
    """The variables of the functions around it that it reads, as they are now."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            values[name] = cell.cell_contents
    return values


def rebuilt(root: FunctionType, finish: Callable[[FunctionType], Any]) -> Any:
    """A copy of a function, and of the user's functions that it calls, each passed through `finish`.

    One that the user has compiled is copied as it was written.
    """
    copies: dict[FunctionType, Any] = {}

    def copied(value: Any, names: list[str]) -> Any:
        if isinstance(value, ModuleType) and is_users(value, root):
            module = ModuleType(value.__name__)
            for name in vars(value).keys() & names:
                setattr(module, name, copied(vars(value)[name], [other for other in names if other != name]))
            return module
        function = getattr(value, "py_func", value)
        if not isinstance(function, FunctionType) or not is_users(function, root):
            return value
        if function not in copies:
            code = function.__code__
            variables = {"__name__": function.__module__}
            cells = {name: CellType() for name in code.co_freevars}
            copy = FunctionType(code, variables, function.__name__, function.__defaults__, tuple(cells.values()))
            copy.__kwdefaults__ = function.__kwdefaults__
            copies[function] = finish(copy)  # before what it reads, which may include itself
            variables |= {name: copied(read, names_in(code)) for name, read in globals_read(function).items()}
            for name, read in enclosed(function).items():
                cells[name].cell_contents = copied(read, names_in(code))
        return copies[function]

    return copied(root, [])


def fingerprint(function: FunctionType, opens_objects: bool = True) -> str:
    """The same in any process while a function is unchanged, and with it the user's code and data that it reads.

    Comments and line numbers do not count, and what is installed counts by its name. Without `opens_objects`, only
    functions, numbers, tuples and arrays are read, as a compiler would. Other objects count by their identity.
    """
    return _Spelling(function, opens_objects).digest(function)


def packed(function: FunctionType) -> bytes:
    """For a worker, which has not run the user's script or notebook, and may lack the modules beside it."""
    import cloudpickle

    walk = _Spelling(function, opens_objects=True)
    walk.digest(function)
    with ExitStack() as stack:
        for name in walk.modules - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        with suppress(pickle.PicklingError, TypeError):  # a whole module may hold what can't be sent
            return zlib.compress(cloudpickle.dumps(function))
    return zlib.compress(cloudpickle.dumps(function))


def unpacked(content: bytes) -> FunctionType:
    return pickle.loads(zlib.decompress(content))


class _Spelling:
    """Spells a value out as bytes."""

    def __init__(self, root: FunctionType, opens_objects: bool) -> None:
        self.modules: set[str] = set()  # of the user's, that it has come through
        self._root = root
        self._opens_objects = opens_objects
        self._within: list[int] = []  # the values that lead to the present one

    def digest(self, value: Any) -> str:
        digest = hashlib.sha256()
        for part in self._parts(value, []):
            digest.update(f"{len(part)}:".encode() + part)
        return digest.hexdigest()

    def _is_users(self, value: Any) -> bool:
        if not is_users(value, self._root):
            return False
        if (module := _module_of(value)) and module.__name__ in sys.modules:
            self.modules.add(module.__name__)
        return True

    def _parts(self, value: Any, names: list[str]) -> Iterator[bytes]:
        """`names` are those that the nearest function uses, and so may take from a module."""
        yield type(value).__qualname__.encode()
        if isinstance(value, _PLAIN):
            yield repr(value).encode()
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield f"{value.dtype}{value.shape}".encode()
            yield value.tobytes()
        elif id(value) in self._within:
            yield str(self._within.index(id(value))).encode()
        else:
            if isinstance(value, FunctionType):
                names = names_in(value.__code__)
            self._within.append(id(value))
            for content in self._contents(value, names):
                yield from self._parts(content, names)
            self._within.pop()
            yield b")"

    def _contents(self, value: Any, names: list[str]) -> list[Any]:
        if isinstance(value, tuple):
            return [*getattr(value, "_fields", ()), *value]
        if isinstance(value, frozenset) or (isinstance(value, set) and self._opens_objects):
            return sorted(map(self.digest, value))
        if isinstance(value, CodeType):
            return [value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, ModuleType):
            used = {name: vars(value)[name] for name in names if name in vars(value) and self._is_users(value)}
            return [value.__name__, *used.items()]
        if isinstance(value, FunctionType) and self._is_users(value):
            variables = {**(value.__kwdefaults__ or {}), **globals_read(value), **enclosed(value)}
            return [value.__code__, value.__defaults__, *variables.items()]
        if isinstance(value, FunctionType):  # a library may have wrapped one of the user's
            return [value.__module__, value.__qualname__, getattr(value, "__wrapped__", None)]
        if isinstance(value, type) and not self._is_users(value):
            return [value.__module__, value.__qualname__]
        if callable(value) and hasattr(value, "__wrapped__"):  # as by numba, or by a cache
            return [value.__wrapped__]
        if not self._opens_objects:
            return [id(value)]
        return _contents_of_object(value)


def _contents_of_object(value: Any) -> list[Any]:
    if type(value) is list:
        return value
    if type(value) is dict:
        return list(value.items())
    if isinstance(value, type):
        return [value.__qualname__, value.__bases__, *filter(_is_written, vars(value).items())]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, GetSetDescriptorType | MemberDescriptorType):
        return [value.__name__]
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # what can't be pickled, such as a lock, holds nothing to compare
        return []
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _is_written(member: tuple[str, Any]) -> bool:
    """Whether a member of a class is the user's, and not what Python or a library keeps there."""
    name, value = member
    return isinstance(value, FunctionType) or not name.startswith(("__", "_abc_"))
