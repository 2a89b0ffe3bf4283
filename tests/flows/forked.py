"""What a process of the fixture `spawn` runs. It has imported Prefect, but read no settings.

The fixture gives `script`, its `argv`, the `environment`, and the `files` for its two outputs.
"""

import os
import sys
from types import ModuleType

import prefect.context
from prefect.logging.configuration import setup_logging


def main(script, argv, environment, files):
    for number, file in enumerate(files, start=1):
        os.dup2(os.open(file, os.O_WRONLY), number)
    os.environ.clear()
    os.environ.update(environment, PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="CRITICAL")
    prefect.context.GLOBAL_SETTINGS_CONTEXT = prefect.context.root_settings_context()
    setup_logging(incremental=False)
    sys.argv = ["garansi", *argv]
    sys.modules["__main__"] = ModuleType("__main__")  # or a pool's workers would import pytest
    exec(script, {})


main(**globals()["arguments"])
