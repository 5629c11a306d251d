"""An instrument that obeys SCPI lines, with the error queue, status registers and commands of IEEE 488.2."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from simulators._instrument import Client, Clock, Instrument, Reply
from simulators._scpi import ERRORS, ScpiError, Step, boolean, command, integer, parse, quoted, string
from simulators._spec import InstrumentSpec

QUEUE_LENGTH = 20
OPERATION_COMPLETE, QUERY_ERROR, DEVICE_ERROR, EXECUTION_ERROR, COMMAND_ERROR, POWER_ON = 1, 4, 8, 16, 32, 128

Answer = str | Callable[[], str]


def _render(answers: list[Answer], end: str) -> bytes:
    return (";".join([each if isinstance(each, str) else each() for each in answers]) + end).encode("latin-1")


class Ieee488(Instrument):
    """The base of the instruments that have the common commands, status registers and error queue of IEEE 488.2."""

    KEPT = "errors events event_enable service_enable questionable_enable clear_at_power_on complete_at"
    error_bit = 4  # of the status byte, where the instrument has one
    self_test_s = 2.0

    def __init__(self, spec: InstrumentSpec, clock: Clock, settings: Mapping[str, float], seed: int) -> None:
        super().__init__(spec, clock, settings, seed)
        self.errors: list[int] = []
        self.events = POWER_ON
        self.event_enable = self.service_enable = self.questionable_enable = 0
        self.clear_at_power_on = True
        self.complete_at: float | None = None
        self.delay_s = 0.0  # of the reply to the line in hand
        self.answers: list[Answer] = []
        self.deferred = False  # one of them is made only when its scan has ended

    def identity(self) -> str:
        raise NotImplementedError

    def reset(self) -> None:
        raise NotImplementedError

    def busy_s(self) -> float:
        """Return how long the operations in progress will take."""
        return 0.0

    def questionable(self, clear: bool) -> int:
        """Return the questionable events that have been latched."""
        return 0

    def operation_summary(self) -> bool:
        return False

    def admit(self, handler: object, query: bool) -> None:
        """Raise ScpiError for a command that may not run now."""

    def lose_power(self) -> None:
        self.reset()
        self.clear_status()
        self.events = POWER_ON
        if self.clear_at_power_on:
            self.event_enable = self.service_enable = self.questionable_enable = 0

    def overflow(self) -> None:
        self.fail(521)

    def fail(self, code: int) -> None:
        kinds = {1: COMMAND_ERROR, 2: EXECUTION_ERROR, 4: QUERY_ERROR}
        self.events |= kinds.get(-code // 100, DEVICE_ERROR)
        if len(self.errors) < QUEUE_LENGTH:
            self.errors.append(code)
        else:
            self.errors[-1] = -350

    def obey(self, session: Client, line: bytes) -> Reply | None:
        dialect: type = type(self)
        return self.run(parse(dialect, line), "\n")

    def run(self, steps: tuple[Step, ...], end: str, guarded: bool = False) -> Reply | None:
        self.delay_s = 0.0
        answers: list[Any] = []
        self.answers = answers
        for handler, arguments, query in steps:
            try:
                if guarded:
                    self.admit(handler, query)
                answer = handler(self, *arguments) if arguments else handler(self)
            except ScpiError as error:
                self.fail(error.code)
                if -200 < error.code <= -100:  # after a command error the parser drops the rest of the line
                    break
            else:
                if answer is not None:
                    answers.append(answer)
        if not answers:
            return None
        if self.deferred:
            self.deferred = False
            return Reply(partial(_render, answers, end), self.delay_s)
        return Reply((";".join(answers) + end).encode("latin-1"), self.delay_s)

    def _events(self) -> int:
        if self.complete_at is not None and (self.clock.t >= self.complete_at or not self.busy_s()):
            self.events |= OPERATION_COMPLETE
            self.complete_at = None
        return self.events

    @command("*IDN?")
    def _identity(self) -> str:
        return self.identity()

    @command("*RST")
    def _reset(self) -> None:
        self.complete_at = None
        self.reset()

    @command("*CLS")
    def clear_status(self) -> None:
        self.errors, self.events, self.complete_at = [], 0, None
        self.questionable(clear=True)

    @command("*ESR?")
    def _read_events(self) -> str:
        events, self.events = self._events(), 0
        return f"{events:+d}"

    @command("*ESE")
    def _set_event_enable(self, mask: str) -> None:
        self.event_enable = integer(mask, 0, 255)

    @command("*ESE?")
    def _event_enable(self) -> str:
        return f"{self.event_enable:+d}"

    @command("*SRE")
    def _set_service_enable(self, mask: str) -> None:
        self.service_enable = integer(mask, 0, 255) & ~64

    @command("*SRE?")
    def _service_enable(self) -> str:
        return f"{self.service_enable:+d}"

    @command("*STB?")
    def _status_byte(self) -> str:
        byte = (
            self.error_bit * bool(self.errors)
            | 8 * bool(self.questionable(clear=False) & self.questionable_enable)
            | 16 * bool(self.answers)
            | 32 * bool(self._events() & self.event_enable)
            | 128 * self.operation_summary()
        )
        return f"{byte | 64 * bool(byte & self.service_enable):+d}"

    @command("*OPC")
    def _mark_complete(self) -> None:
        self.complete_at = self.clock.t + self.busy_s()

    @command("*WAI")
    def wait(self) -> None:
        self.delay_s = max(self.delay_s, self.busy_s())

    @command("*OPC?")
    def _complete(self) -> Answer:
        self.wait()
        return "1"

    @command("*TST?")
    def _self_test(self) -> str:
        self.delay_s += self.self_test_s
        return "+0"

    @command("*OPT?")
    def _options(self) -> str:
        return "0"

    @command("*PSC")
    def _set_clear_at_power_on(self, flag: str) -> None:
        self.clear_at_power_on = boolean(flag)

    @command("*PSC?")
    def _clear_at_power_on(self) -> str:
        return f"{self.clear_at_power_on:d}"


class Scpi(Ieee488):
    """The subsystems that the supply and the meter share."""

    KEPT = "display_on display_text"
    display_on = True
    display_text = ""

    @command("SYSTem:ERRor[:NEXT]?")
    def _next_error(self) -> str:
        if not self.errors:
            return '+0,"No error"'
        code = self.errors.pop(0)
        return f'{code:+d},"{ERRORS[code]}"'

    @command("SYSTem:VERSion?")
    def _version(self) -> str:
        return "1996.0"

    @command("SYSTem:BEEPer[:IMMediate]")
    def _beep(self) -> None:
        """Accept the command, and do nothing."""

    @command("STATus:QUEStionable[:EVENt]?")
    def _questionable(self) -> str:
        return str(self.questionable(clear=True))

    @command("STATus:QUEStionable:ENABle")
    def _set_questionable_enable(self, mask: str) -> None:
        self.questionable_enable = integer(mask, 0, 65535)

    @command("STATus:QUEStionable:ENABle?")
    def _questionable_enable(self) -> str:
        return str(self.questionable_enable)

    @command("DISPlay[:WINDow][:STATe]")
    def _set_display(self, flag: str) -> None:
        self.display_on = boolean(flag)

    @command("DISPlay[:WINDow][:STATe]?")
    def _display(self) -> str:
        return f"{self.display_on:d}"

    @command("DISPlay[:WINDow]:TEXT[:DATA]")
    def _set_text(self, text: str) -> None:
        self.display_text = string(text)

    @command("DISPlay[:WINDow]:TEXT[:DATA]?")
    def _text(self) -> str:
        return quoted(self.display_text)

    @command("DISPlay[:WINDow]:TEXT:CLEar")
    def _clear_text(self) -> None:
        self.display_text = ""
