"""A CLIMATS chamber under the Spirale controller, as two laboratories' clients describe it."""

from simulators._instrument import MARK, Client, Reply
from simulators._votsch import DECIMAL, Votsch

_PROGRAM = "Manual-Mode"
_LOWEST_C, _HIGHEST_C = -90.0, 180.0


class Spirale(Votsch):
    """Reads a variable with `?name`, and writes it with `name=value`, which it echoes."""

    KEPT = "program"
    line_end = b"\n"
    program = ""

    def obey(self, session: Client, line: bytes) -> Reply | None:
        text = line.decode("latin-1").strip()
        if not text:
            return None
        name, equals, value = (part.strip() for part in text.partition("="))
        if text.startswith("?"):
            found = self._read(text[1:].strip().lower())
            answer = "NA" if found is None else f"{text[1:].strip()}={found}"
        else:
            answer = text if equals and self._write(name.lower(), value) else "NA"
        return Reply(answer.encode("latin-1") + b"\r\n")

    def _read(self, name: str) -> str | None:
        climate, t = self.climate, self.clock.t
        if name == "tcuve":
            return self._decimal(self.measured(climate.air_c(t)))
        values = {
            "conscuve": self._decimal(climate.setpoint_c(t)),
            "marche_arret": f"{climate.running:d}",
            "defaut": f"{bool(self.alarms):d}",
            "ctporte": f"{not climate.door_k:d}",
            "pauseprog": "0",
            "programme en cours": f'"{self.program}"',
            "nomequipement": f"Excal {MARK}",
        }
        if self.settings["spirale_humidity"]:
            values["humcuve"] = self._decimal(climate.humidity_pct(t))
            values["conshum"] = self._decimal(climate.setpoint_pct(t))
        return values.get(name)

    def _decimal(self, value: float) -> str:
        return f"{value:.2f}".replace(".", "," if self.settings["spirale_comma"] else ".")

    def _write(self, name: str, value: str) -> bool:
        if name == "programme en cours" and value == f'"{_PROGRAM}"':
            self.program = _PROGRAM
        elif name == "marche_arret" and value in ("0", "1"):
            self.was_running = False
            self.run(value == "1" and bool(self.program))
        else:
            return self._set_point(name, value)
        return True

    def _set_point(self, name: str, value: str) -> bool:
        """Take a set point such as `85`, or `85>600` for a ramp of 600 s."""
        climate, t = self.climate, self.clock.t
        level, _, ramp = value.partition(">")
        if not (DECIMAL.fullmatch(level) and DECIMAL.fullmatch(ramp or "0")):
            return False
        target, minutes = float(level), float(ramp or 0) / 60
        if name == "conscuve":
            target = min(max(target, _LOWEST_C), _HIGHEST_C)
            pace = abs(target - climate.setpoint_c(t)) / minutes if minutes > 0 else 0.0
            climate.change(t, target_c=target, up_k_per_min=pace, down_k_per_min=pace)
        elif name == "conshum" and self.settings["spirale_humidity"]:
            climate.change(t, target_pct=min(max(target, 0.0), 98.0), humidity_on=target > 0)
        else:
            return False
        return True
