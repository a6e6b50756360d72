"""The trees. Each step has what it asks, in `callbacks`, and a method that decides where its answers lead."""

import secrets
from enum import StrEnum, auto

from gateway.sandbox._am import _callbacks as cb
from gateway.sandbox._am._checks import is_same_print, profile_identifier, reachable_contact, signed_verdict
from gateway.sandbox._am._journey import Journey
from gateway.sandbox._am._names import ADMIN, DEFAULT_TREE, MAIN_TREE, VERDICT_TREE
from gateway.sandbox._calls import json_object
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._directory import Account
from gateway.sandbox._serving import refusal
from gateway.sandbox._simulator import RefusalError

_MAX_PROFILE_SIZE = 3 * 1024
_Answers = dict[str, str]


class Step(StrEnum):
    PAGE = auto()
    NAME = auto()
    METADATA = auto()
    PASSWORD = auto()
    DEVICE_PRINT = auto()
    CHOICE = auto()
    DELIVERY = auto()
    DELIVERY_ERROR = auto()
    PASSCODE = auto()
    QUESTION = auto()
    NPPI = auto()
    EXTERNAL = auto()
    AGGREGATOR = auto()
    REMEMBER = auto()
    SUCCESS = auto()


_VERDICTS = (Step.NPPI, Step.EXTERNAL, Step.AGGREGATOR)
_WITH_BACK = (Step.DELIVERY, Step.PASSCODE, Step.QUESTION, *_VERDICTS)


def _failure(message: str = "Login failure") -> RefusalError:
    return refusal(401, message, {"failureUrl": ""})


class Walk:
    """One request's move through a tree. Reaching the Failure node raises its 401."""

    def __init__(self, sandbox: SandboxContext, journey: Journey) -> None:
        self._sandbox = sandbox
        self._variant = sandbox.variant
        self._directory = sandbox.directory
        self._journey = journey

    def first_step(self) -> Step:
        tree = self._journey.tree
        has_page = tree == DEFAULT_TREE or (tree == MAIN_TREE and self._variant.page_node)
        return Step.PAGE if has_page else Step.NAME

    def callbacks(self) -> list[cb.Callback]:
        step = Step(self._journey.step)
        has_back = self._variant.back_option and step in _WITH_BACK and self._journey.tree == MAIN_TREE
        return self._inputs(step) + ([cb.confirmation("back", ("Next", "Back"))] if has_back else [])

    def answer(self, answers: _Answers) -> Step:
        step = Step(self._journey.step)
        if answers.get("back") == "Back":
            return self._choice()
        may_be_empty = step is Step.DEVICE_PRINT and self._variant.device_print == "hidden"
        if "" in answers.values() and not may_be_empty:
            return step  # an empty input is no failure: the node asks again
        self._journey.user_id = answers.get("username", self._journey.user_id)
        match step:
            case Step.NAME:
                return self._after_name()
            case Step.METADATA:
                return self._after_metadata(answers["authMetadata"])
            case Step.PAGE | Step.PASSWORD:
                return self.check_password(answers["password"])
            case Step.DEVICE_PRINT:
                return self._check_device(answers["devicePrint"])
            case Step.CHOICE:
                return self._enter(answers["factor"])
            case Step.DELIVERY:
                wanted = json_object(answers["otpDelivery"]) or {}
                return self._send_passcode(wanted.get("channel"), wanted.get("contact"))
            case Step.DELIVERY_ERROR:
                return self._choice()
            case Step.PASSCODE:
                return self._check_passcode(answers["passcode"])
            case Step.QUESTION:
                return self._check_answer(answers["userAnswer"])
            case Step.REMEMBER:
                if answers["remember"] == "YES":
                    self._account.remember(self._journey.device_print)
                return Step.SUCCESS
            case _:
                return self._check_verdict(step, answers[f"{step}Decision"])

    def _inputs(self, step: Step) -> list[cb.Callback]:
        variant = self._variant
        match step:
            case Step.PAGE:
                return self._inputs(Step.NAME) + self._inputs(Step.PASSWORD)
            case Step.NAME if variant.validated_callbacks:
                return [cb.validated("username", "Username", "Username")]
            case Step.NAME:
                return [cb.prompted("username", "Name", "User Name")]
            case Step.PASSWORD if variant.validated_callbacks:
                return [cb.validated("password", "Password", "Password")]
            case Step.PASSWORD:
                return [cb.prompted("password", "Password", "Password")]
            case Step.METADATA:
                return [cb.text_input("authMetadata", {"aii": "", "channel": ""})]
            case Step.DEVICE_PRINT if variant.device_print == "profile":
                return [cb.device_profile("devicePrint")]
            case Step.DEVICE_PRINT:
                return [
                    cb.text_output("script", "/* collects the print */", "4"),
                    cb.hidden_value("devicePrint"),
                ]
            case Step.CHOICE:
                return [cb.choice("factor", "Choose a second factor", variant.factors)]
            case Step.DELIVERY:
                return [cb.text_input("otpDelivery", {"channel": "", "contactId": "", "contact": ""})]
            case Step.DELIVERY_ERROR:
                return [cb.text_output("error", "The passcode could not be sent", "2")]
            case Step.PASSCODE:
                return [cb.prompted("passcode", "Password", "One Time Password")]
            case Step.QUESTION:
                index = self._question_index()
                question = {"qid": str(index + 1), "qtext": self._account.user.kba[index].question}
                return [cb.text_input("userAnswer", question)]
            case Step.REMEMBER:
                labels = ("NO", "YES") if variant.no_first else ("YES", "NO")
                return [cb.choice("remember", "Remember this device?", labels)]
            case _:
                return [cb.text_input(f"{step}Decision", self._verdict_subject(step))]

    @property
    def _account(self) -> Account:
        account = self._directory.find(self._journey.user_id)
        if account is None:
            raise _failure()
        return account

    # The credentials

    def _after_name(self) -> Step:
        if self._journey.tree == VERDICT_TREE:
            self._journey.user_id = self._account.name
            return Step.EXTERNAL
        return Step.METADATA if self._variant.asks_metadata else Step.PASSWORD

    def _after_metadata(self, metadata: str) -> Step:
        if not {"aii", "channel"} <= (json_object(metadata) or {}).keys():
            raise _failure()
        return self._device_step() if self._variant.page_node else Step.PASSWORD

    def check_password(self, password: str) -> Step:
        journey = self._journey
        if journey.tree == DEFAULT_TREE and (journey.user_id, password) == (
            ADMIN,
            self._variant.admin_password,
        ):
            return Step.SUCCESS
        account = self._directory.find(journey.user_id)
        if account is None or not self._directory.bind(account, password):
            return self._wrong_password(account)
        journey.user_id = account.name
        if journey.tree == DEFAULT_TREE:
            return Step.SUCCESS
        return (
            Step.METADATA if self._variant.page_node and self._variant.asks_metadata else self._device_step()
        )

    def _wrong_password(self, account: Account | None) -> Step:
        if account and self._variant.lockout == "am":
            if self._directory.is_locked_by_am(account):
                raise _failure("User Locked Out.")
            if len(account.failure_times) == self._variant.lock_after - 1:
                raise _failure("Warning: You will be locked out after 1 more failure(s).")
        if self._variant.wrong_password == "fail" or self._journey.tree == DEFAULT_TREE:  # noqa: S105
            raise _failure()
        return self.first_step()

    def _device_step(self) -> Step:
        return self._choice() if self._variant.device_print == "none" else Step.DEVICE_PRINT

    def _check_device(self, device_print: str) -> Step:
        known = self._account.device_prints
        if self._variant.device_print == "profile":
            identifier = profile_identifier(device_print)
            if not identifier or len(device_print) > _MAX_PROFILE_SIZE:
                raise _failure()
            is_known = any(identifier == (profile_identifier(each) or each) for each in known)
        else:
            is_known = any(is_same_print(device_print, each) for each in known)
        self._journey.device_print = device_print
        return Step.SUCCESS if is_known else self._choice()

    # The second factor

    def _choice(self) -> Step:
        match self._variant.factors:
            case ():
                return Step.SUCCESS
            case (only,):
                return self._enter(only)
            case _:
                return Step.CHOICE

    def _enter(self, factor: str) -> Step:
        variant, user = self._variant, self._account.user
        if self._is_spent(factor):
            raise _failure()
        match factor:
            case "OTP" if variant.otp_delivery_step:
                return Step.DELIVERY
            case "OTP":
                return self._send_passcode("email", next(iter(user.emails), None))
            case "KBA":
                return Step.QUESTION if user.kba else self._factor_after("KBA")
            case "Aggregator" if not variant.aggregator_verdict_step:
                return Step.SUCCESS
            case _:
                return Step(factor.lower())

    def _send_passcode(self, channel: object, wanted: object) -> Step:
        journey, variant = self._journey, self._variant
        contact = reachable_contact(self._account.user, channel, wanted)
        if contact is None:
            if variant.delivery_failure == "message":
                return Step.DELIVERY_ERROR
            if variant.delivery_failure == "choice" and len(variant.factors) > 1:
                return Step.CHOICE
            raise _failure()
        journey.passcode = str(secrets.randbelow(10**variant.passcode_digits)).zfill(variant.passcode_digits)
        journey.passcode_expires = self._sandbox.clock() + variant.passcode_seconds
        self._sandbox.deliver(journey.user_id, str(channel), contact, journey.passcode)
        return Step.PASSCODE

    def _check_passcode(self, passcode: str) -> Step:
        is_right = (
            passcode == self._journey.passcode and self._sandbox.clock() < self._journey.passcode_expires
        )
        return self._passed() if is_right else self._wrong_guess("OTP")

    def _question_index(self) -> int:
        if not self._account.user.kba:
            raise _failure()  # the user was replaced in mid-journey
        return self._journey.wrong.get("KBA", 0) % len(self._account.user.kba)

    def _check_answer(self, answer: str) -> Step:
        expected = self._account.user.kba[self._question_index()].answer
        return (
            self._passed() if answer.strip().casefold() == expected.casefold() else self._wrong_guess("KBA")
        )

    def _verdict_subject(self, step: Step) -> dict[str, str]:
        subject = {"uid": self._journey.user_id}
        if step is Step.NPPI:
            subject["personReferenceId"] = self._account.reference_id
        return subject | ({"nonce": self._journey.nonce} if self._variant.verdict_key else {})

    def _check_verdict(self, step: Step, text: str) -> Step:
        journey, key = self._journey, self._variant.verdict_key
        if key:
            expected = {"uid": journey.user_id, "factor": step.value, "nonce": journey.nonce}
            verdict = signed_verdict(text, key, expected, self._sandbox.clock())
        else:
            verdict = {"true": True, "false": False}.get(text) if journey.tree == MAIN_TREE else None
        if verdict is False and step is Step.NPPI:
            return self._wrong_guess("NPPI")
        if not verdict:
            raise _failure()
        if journey.tree == VERDICT_TREE:
            account, directory = self._account, self._directory
            if not account.is_active or directory.is_locked(account) or directory.is_locked_by_am(account):
                raise _failure("User Locked Out.")
            return Step.SUCCESS
        return Step.SUCCESS if step is Step.AGGREGATOR else self._passed()

    def _passed(self) -> Step:
        asks = self._variant.asks_to_remember and self._variant.device_print != "none"
        return Step.REMEMBER if asks else Step.SUCCESS

    def _is_spent(self, factor: str) -> bool:
        variant = self._variant
        limits = {"OTP": variant.otp_attempts, "KBA": variant.kba_attempts, "NPPI": variant.nppi_attempts}
        return factor in limits and self._journey.wrong.get(factor, 0) >= limits[factor]

    def _wrong_guess(self, factor: str) -> Step:
        self._journey.wrong[factor] = self._journey.wrong.get(factor, 0) + 1
        if not self._is_spent(factor):
            return Step(self._journey.step)
        if self._variant.at_limit == "fail":
            raise _failure()
        return self._choice() if self._variant.at_limit == "choice" else self._factor_after(factor)

    def _factor_after(self, factor: str) -> Step:
        for later in {"OTP": ("KBA", "NPPI"), "KBA": ("NPPI",)}.get(factor, ()):
            if later in self._variant.factors and not self._is_spent(later):
                return self._enter(later)
        raise _failure()
