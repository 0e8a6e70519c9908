import importlib.util
import json
import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]


def compose_config(folder=ROOT, **variables):
    """The file as Compose resolves it. Its binary is run directly, since the wrapper exits 0 on errors."""
    binary = Path(importlib.util.find_spec("compose").submodule_search_locations[0], "docker-compose")
    command = [binary, "--env-file", os.devnull, "config", "--format", "json"]
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)
