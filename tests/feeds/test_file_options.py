import json
import subprocess
import sys
from dataclasses import fields

import click
from click.testing import CliRunner

from stopline.cli.file_options import file_options
from stopline.feeds import ReadOptions


@click.command()
@click.option("--unit")
@file_options
def command(unit, read_options):
    return read_options


def test_every_field_is_an_option_and_a_variable():
    assert {field.name for field in fields(ReadOptions)} == {parameter.name for parameter in command.params}
    arguments, variables = ["--exposure", "Cases", "--unit", "h"], {"STOPLINE_DATE_ORDER": "dmy"}
    result = CliRunner().invoke(command, arguments, env=variables, standalone_mode=False)
    assert result.return_value == ReadOptions(exposure="cases", unit="h", date_order="dmy")


def test_a_small_table_loads_nothing_heavy(read):
    script = (
        "import json, sys; from stopline.feeds import *; "
        "assert list(read_events(sys.argv[1:], ReadOptions(), print)); print(json.dumps(list(sys.modules)))"
    )
    loaded = json.loads(subprocess.check_output([sys.executable, "-c", script, read.write("time\n1\n")]))
    assert not {"python_calamine", "numpy", "scipy", "faust"} & set(loaded)
