"""A circuit breaker. The caller passes the time in."""

from gateway.backends.outbound._settings import BreakerSettings

# More than one, since one sign-in makes calls side by side and should succeed once the service is back.
_TRIAL_CALLS = 5


class Breaker:
    def __init__(self, settings: BreakerSettings) -> None:
        self.is_open = False
        self._settings = settings
        self._trials_at = 0.0
        self._trials_left = 0
        self._window_ends_at = 0.0
        self._calls = self._faults = self._earlier_calls = self._earlier_faults = 0

    def admit_trial(self, now: float) -> bool:
        """Whether a call may pass the open breaker. Trials go by time, so a lost one blocks nothing."""
        if now >= self._trials_at:
            self._trials_at = now + self._settings.open_seconds
            self._trials_left = _TRIAL_CALLS
        self._trials_left -= 1
        return self._trials_left >= 0

    def record(self, now: float, *, is_fault: bool, is_trial: bool) -> None:
        if self.is_open:
            # Calls that began before it opened say nothing of the service now.
            self.is_open = is_fault or not is_trial
            return
        settings = self._settings
        if now >= self._window_ends_at:
            is_adjacent = now < self._window_ends_at + settings.window_seconds
            self._earlier_calls, self._earlier_faults = (self._calls, self._faults) if is_adjacent else (0, 0)
            self._calls = self._faults = 0
            self._window_ends_at = (self._window_ends_at if is_adjacent else now) + settings.window_seconds
        self._calls += 1
        if not is_fault:
            return
        self._faults += 1
        faults, calls = self._faults + self._earlier_faults, self._calls + self._earlier_calls
        if faults >= settings.min_faults and faults >= calls * settings.fault_share:
            self.is_open = True
            self._trials_at = now + settings.open_seconds
            self._trials_left = 0
            self._calls = self._faults = self._earlier_calls = self._earlier_faults = 0
