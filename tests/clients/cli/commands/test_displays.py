import json

import lumastack
from lumastack.cli.app import run


def test_a_profile_with_a_kernel_is_printed_whole_in_few_lines(capsys):
    assert run(["displays", "rig-960"]) == 0
    text = capsys.readouterr().out
    assert lumastack.Display(**json.loads(text)) == lumastack.load_display("rig-960")
    assert text.count("\n") < 100
