"""`stagedoor check --live`: tries each outside dependency, and says which key to mend and how."""

from gateway.cli.diagnosis._diagnose import diagnose
from gateway.cli.diagnosis._report import Finding, Verdict
from gateway.cli.diagnosis._sign_in import finish_sign_in
from gateway.cli.diagnosis._tree import TrialUser

__all__ = ["Finding", "TrialUser", "Verdict", "diagnose", "finish_sign_in"]
