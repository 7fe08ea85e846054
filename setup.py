"""What pyproject.toml cannot declare: the packages, Cython, and the built-in models."""

import shutil
import sys
from functools import partial
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build import build
from setuptools.command.build_ext import build_ext

sys.path.insert(0, str(Path(__file__).parent))

from builder import models, processes, workspace

MODELS = workspace.ROOT / "models"
SOURCES = list(workspace.sources())


class CleanBuild(build):
    """Setuptools would pack what an earlier build left, such as a module that has since gone."""

    def run(self) -> None:
        shutil.rmtree(Path(self.build_lib, "tagloom"), ignore_errors=True)
        super().run()


class BuildWithModels(build_ext):
    """Brings the extensions and the models in the workspace up to date, and copies them out."""

    def build_extensions(self) -> None:
        # Only now, because pip also runs this file twice for the metadata.
        from builder.modules import Modules, library

        workspace.link_sources()
        modules = Modules([extension.name for extension in self.extensions], self.compiler)
        modules.prepare()

        def make_models() -> None:
            shutil.rmtree(MODELS, ignore_errors=True)
            MODELS.mkdir()
            models.compile_all(workspace.ROOT, MODELS, modules.require)

        inputs = workspace.sources(["runtime", "compiler", "grammars"])
        key = workspace.digest(inputs, modules.tools)
        tasks = [partial(workspace.refresh, MODELS, key, make_models)]
        tasks += [partial(modules.build, name) for name in modules.stale]
        processes.run(tasks, self.parallel or processes.processors())
        for name in modules.keys:
            self._copy(library(name), Path(self.get_ext_fullpath(name)))

    def run(self) -> None:
        super().run()
        package = Path("toolkit") if self.inplace else Path(self.build_lib, "tagloom")
        for name in self._models():
            self._copy(workspace.ROOT / name, package / name)

    def _models(self) -> list[str]:
        return [f"{MODELS.name}/{folder.name}.tlm" for folder in models.folders()]

    def _copy(self, source: Path, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, target)

    def get_output_mapping(self) -> dict[str, str]:
        mapping = super().get_output_mapping()
        if self.inplace:
            for name in self._models():
                mapping[str(Path(self.build_lib, "tagloom", name))] = str(Path("toolkit", name))
        return mapping


packages = [workspace.module_name(file.parent) for file in SOURCES if file.name == "__init__.py"]
extensions = [workspace.module_name(file) for file in SOURCES if file.suffix == ".pyx"]
setup(
    packages=packages,
    ext_modules=[Extension(name, []) for name in (workspace.SHARED, *extensions)],
    cmdclass={"build": CleanBuild, "build_ext": BuildWithModels},
    # pip unpacks the wheel at once. `make wheel` compresses the one that is handed out.
    options={"bdist_wheel": {"compression": "stored"}},
)
