"""Spark with a master, workers and executor processes on this machine, for tests and benchmarks."""

import os
import sys
from contextlib import contextmanager
from unittest import mock


@contextmanager
def local_cluster(folder, workers):
    """A session with one core a worker. All listen on 127.0.0.1, and write only into `folder`."""
    import pyspark.sql

    # Workers write under SPARK_HOME, so it is not the installed folder itself.
    for name in ("bin", "jars", "python"):
        (folder / name).symlink_to(os.path.join(os.path.dirname(pyspark.__file__), name))
    environment = {
        "SPARK_HOME": str(folder),
        "SPARK_LOCAL_DIRS": str(folder),
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        "SPARK_SCALA_VERSION": "2.13",
        "PYSPARK_PYTHON": sys.executable,
    }
    with mock.patch.dict(os.environ, environment):
        session = (
            pyspark.sql.SparkSession.builder.master(f"local-cluster[{workers},1,1024]")
            .config("spark.driver.host", "127.0.0.1")
            .config("spark.driver.bindAddress", "127.0.0.1")
            .config("spark.ui.enabled", False)
            .config("spark.ui.showConsoleProgress", False)
            .config("spark.sql.warehouse.dir", str(folder / "warehouse"))
            .getOrCreate()
        )
        try:
            yield session
        finally:
            session.stop()
