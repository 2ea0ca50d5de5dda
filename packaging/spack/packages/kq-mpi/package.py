# Spack's recipes take their names from a star import, and Spack isn't there for the linters to read.
# flake8: noqa: F403, F405
# mypy: ignore-errors
from pathlib import Path

from spack.package import *


class KqMpi(CMakePackage):
    """Runs a bash script with its text pipelines spread over a cluster, and gives bash's result."""

    # The clone that holds this recipe.
    git = Path(__file__).resolve().parents[4].as_uri()

    license("MIT")

    version("main", branch="main")

    depends_on("c", type="build")
    depends_on("cxx", type="build")
    depends_on("cmake@3.20:", type="build")
    depends_on("pkgconfig", type="build")
    depends_on("cereal", type="build")
    depends_on("cli11@2.1:2.5", type="build")
    depends_on("nlohmann-json", type="build")

    depends_on("openmpi@4.1:")
    depends_on("boost@1.74: +mpi +serialization")
    depends_on("fmt@9:12.1")
    depends_on("spdlog@1.10:")
    depends_on("xxhash@0.8:")
    depends_on("libseccomp@2.5:")
    depends_on("isa-l@2.30:")
    depends_on("zlib-api")
    depends_on("bzip2")

    requires("platform=linux")
    conflicts("%gcc@:11", msg="kq-mpi is built with GCC 12 or later")

    def cmake_args(self):
        return [self.define("BUILD_TESTING", False), self.define("MPI_CXX_COMPILER", self.spec["mpi"].mpicxx)]
