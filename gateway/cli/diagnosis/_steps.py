"""What the gateway makes of one step of a tree, in words. The stages' declarations do the recognising."""

import json

from flows import Progress, StepView, branches, describe_step
from forgerock import Callback, Step
from gateway.app.settings import Settings
from gateway.cli.diagnosis._report import Check

_ADVICE = {
    "tree.allowForms": "Set this to true",
    "tree.metadataPrompt": "If it takes the metadata, write its prompt here",
    "tree.devicePrintId": "If it takes the device print, write its id here",
}


class StepJudge:
    def __init__(self, settings: Settings) -> None:
        self._tree, self._policy = settings.tree, settings.policy
        self._branches = branches(settings.tree, settings.policy)
        self._settings = settings

    def judge(self, step: Step, number: int, progress: Progress, check: Check) -> StepView:
        view = describe_step(step, self._tree, self._policy, progress)
        unknown = view.parsed.unknown if view.parsed else []
        shown = "; ".join(_describe(callback, check) for callback in unknown or step.callbacks) or "nothing"
        hint = check.report.without_secrets(json.dumps(view.hint, ensure_ascii=False)) if view.hint else None
        if view.problem is None:
            check.ok(f"step {number} is understood as {view.summary}: {shown}")
            if hint:
                check.warn(f"step {number} counts as no factor. If it is one, add {hint}", "tree.steps")
            return view
        key, advice = view.setting, [_ADVICE.get(view.setting or "", "")]
        if not unknown:
            advice.insert(0, check.report.without_secrets(view.problem[:1].upper() + view.problem[1:]))
        if view.needs_forms and any(callback.type == "ChoiceCallback" for callback in step.callbacks):
            key = next((branch.setting for branch in self._branches if branch.is_on), key)
            advice = ["If it is the factor choice, write its labels here and in the keys beside"]
            advice += ["Otherwise set tree.allowForms to true"]
        if hint:
            advice.append(f"To say what it is, add an entry such as {hint} to tree.steps")
        elif not any(advice):
            advice.append("Take its node out of this tree")
        check.fail(". ".join([f"step {number} is not understood: {shown}", *filter(None, advice)]), key)
        return view

    def judge_offers(self, view: StepView, check: Check) -> None:
        """Compare a factor choice with the factors that the configuration turns on."""
        labels = {branch.factor: branch.label for branch in self._branches}
        check.ok(f"the password is accepted, and the tree offers {', '.join(labels[f] for f in view.offers)}")
        if view.other_labels:
            fate = "shown as a further action" if self._tree.allow_forms else "never chosen"
            others = ", ".join(map(check.report.quote, view.other_labels))
            check.warn(f"no factor has the label {others}, so it is {fate}", "tree")
        for branch in self._branches:
            is_on = branch.is_on and (branch.needs is None or getattr(self._settings, branch.needs))
            if is_on and branch.factor not in view.offers:
                check.warn(
                    f"the tree does not offer {branch.label}, so the gateway will not either", branch.setting
                )


def _describe(callback: Callback, check: Check) -> str:
    quote = check.report.quote
    detail = callback.hidden_id if callback.type == "HiddenValueCallback" else callback.prompt
    detail = ", ".join(callback.labels) or detail
    return quote(callback.type).strip('"') + (f" {quote(detail)}" if detail else "")
