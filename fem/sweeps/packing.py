"""Packs a `Study` object for another process, with the modules and files that it refers to."""

import io
import os
import sys
from pathlib import Path, PurePath
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from fem.core.errors import InputError
from fem.study.study import Study
from fem.sweeps.files import Files, is_input, module_files, own_roots
from fem.sweeps.usage import INSTALLED, in_library


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self.texts: set[str] = set()

    def persistent_id(self, pickled: Any) -> None:
        """Note the modules and the texts that the study holds. pickle shows every object to this method."""
        if isinstance(pickled, ModuleType):
            self.modules.add(pickled.__name__)
        elif isinstance(pickled, FunctionType | type):
            self.modules.add(pickled.__module__)
        elif isinstance(pickled, PurePath | str):
            self.texts.add(str(pickled))


def _root(name: str) -> Path | None:
    """Return the folder from which a module of the user's own was imported."""
    file = getattr(sys.modules.get(name), "__file__", None)
    if not file or name.split(".")[0] in (*INSTALLED, "__main__") or in_library(Path(file)):
        return None
    depth = name.count(".")
    if Path(file).stem == "__init__":
        depth += 1
    return Path(file).absolute().parents[depth]


def pack(study: Study) -> tuple[bytes, Files, list[Path]]:
    """Return the pickle, and the files that go with it."""
    packed = io.BytesIO()
    packer = _Packer(packed)
    try:
        packer.dump(study)
    except Exception as error:
        raise InputError(
            f"The study {study.name!r} cannot be sent to a worker: {error}. Put it in a script, and give that path."
        ) from None
    roots = {name: root for name in sorted(filter(None, packer.modules)) if (root := _root(name))}
    files = Files(dict.fromkeys([*roots.values(), *own_roots()]))
    paths = [path for name, root in roots.items() for path in module_files(root, name)]
    script = getattr(sys.modules["__main__"], "__file__", None)
    for text in packer.texts:
        if all(word.isidentifier() for word in text.split(".")):  # a function may import it when it is called
            module_paths = (path for root in files.roots for path in module_files(root, text))
            paths += (path for path in module_paths if not (script and path == Path(os.path.abspath(script))))
        if not text.endswith(".py"):  # code holds the name of its own file
            paths += files.beside(Path.cwd(), text)
            if script and is_input(beside_script := Path(script).absolute().parent / text):
                paths += files.beside(Path.cwd(), str(beside_script))
    return packed.getvalue(), files, paths
