"""AM's own samples of steps are understood alike before and after scrubbing, and keep none of their data."""

import json
import re
from pathlib import Path

import pytest

from flows import Policy, TreeNames, describe_step
from flows._steps.prompts import is_code_in_the_clear
from forgerock import Step
from gateway.documents import values_in
from gateway.testing.recording._aliases import Aliases
from gateway.testing.recording._scrub_tree import StepScrubber

SAMPLES = Path(__file__).parents[3].parent / "shared/reference/am-steps"
# The samples' user, hosts and addresses, and anything long with digits in it, such as a key or a code.
DATA = re.compile(r"demo|https?://(?!provider-)|@|\b(?=[a-z_]*[0-9])(?!IDToken|CODE0)\w{10,}", re.IGNORECASE)


def test_every_sample_step():
    files = sorted(SAMPLES.glob("*.json")) or pytest.skip("the samples of AM's steps are not here")
    tree = TreeNames(allowForms=True)
    for file in files:
        real = json.loads(file.read_text())["body"]["callbacks"]
        scrubbed = StepScrubber(tree, Aliases()).callbacks(real)
        views = [
            describe_step(Step({"authId": "a", "callbacks": c}), tree, Policy()) for c in (real, scrubbed)
        ]

        before, after = ((view.stage, view.factor, list(view.asks)) for view in views)
        assert after[:2] == before[:2], file.name
        assert set(after[2]) == set(before[2]), file.name
        assert [value for _, value in values_in(scrubbed) if DATA.search(str(value))] == [], file.name


@pytest.mark.parametrize(
    ("kind", "prompt"),
    [
        ("PasswordCallback", "Bitte geben Sie Ihr Passwort ein"),
        ("PasswordCallback", "Planted, your passphrase"),
        ("PasswordCallback", "The one-time password for Planted"),
        ("PasswordCallback", "What was Planted's first password?"),
        ("PasswordCallback", "Choose Planted's next password"),
        ("NameCallback", "The six digits on Planted's card"),
    ],
)
def test_a_scrubbed_prompt_is_recognised_as_the_real_one_was(kind, prompt):
    tree = TreeNames.model_validate({"allowForms": True})
    real = [{"type": kind, "output": [{"name": "prompt", "value": prompt}], "input": [{"name": "IDToken1"}]}]
    scrubbed = StepScrubber(tree, Aliases()).callbacks(real)

    def asks(callbacks):
        step = Step({"authId": "a", "callbacks": callbacks})
        return list(describe_step(step, tree, Policy()).asks), is_code_in_the_clear(step.callbacks[0])

    assert asks(scrubbed) == asks(real)
    assert "planted" not in json.dumps(scrubbed).lower()
