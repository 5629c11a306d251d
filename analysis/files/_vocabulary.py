"""What the words of a header or a cell suggest.

`_headers` knows whole headers. Here single words count, in several languages, so a hint is weaker: it only
settles what a column's cells leave open.
"""

import re
import unicodedata
from functools import lru_cache

_THINGS = "unit|led|lamp|device|dut|sample|specimen|item|part|piece|emitter|module|chip|component|diode"
_MEANS = "mean|average|avg|ave|mittel(wert)?|moyenne|media|promedio|prumer"
_CONCEPTS = {
    "time": r"times?|hours?[lu]?|hrs?|days?|minutes?|sec(ond)?s?|weeks?|months?|elapsed|age|life(time)?s?|ttf"
    r"|duration|\w*zeit(en)?|\w*stunden?|\w*dauer|temps|duree|heures?|tiempos?|horas?|tempo|ore|cas|doba"
    r"|hodin\w*|czas|tijd|uren|date|timestamp|время|时间|時間",
    "cycles": r"cycles?|zykl\w+|cykl\w+|ciclos?|inspections?|switchings?",
    "failure": r"fail\w*|reject\w*|dead|deaths?|died|broken|ausf[ae]\w+|ausgefallen\w*|defe[ck]t\w*|defaill\w+|pannes?"
    r"|fall[oa]\w*|falhas?|guast\w+|poruch\w*|selha\w+|отказ\w*|故障|失效|^(f|ng|n event)$",
    "survival": r"censored|censor(ing)? times?|susp\w*|surviv\w*|unfailed|unbroken|running|working|alive"
    r"|intact|intakt\w*|removed|^(s|ok|good|pass(ed)?|n censor)$"
    r"|removals?|withdraw\w+|run ?outs?|(not|non|without) fail\w*|no failure|still|zensiert\w*|uberleb\w+"
    r"|durchlauf\w+|censur(ee?|ad[oa]|at[oi])s?|cenzorovan\w+|superviv\w+|sobreviv\w+",
    "remaining": r"remain\w*|at risk|on test|(units|leds|lamps) left",
    "cumulative": r"cum|[ck]umul\w+|acumul\w+|accumulated|so far",
    "cause": r"mode|cause|reason|mechanism|ursache",
    "status": r"status|state|outcome|result|(?<!^n )(event|censor)|cens|censoring|"
    r"zensi?e?ru?n?g?|zensur|censur[ae]|zustand"
    r"|ergebnis|etat|statut|estado|stato|stav|stan|состояние|状态|状態",
    "count": r"counts?|cnt|qty|quantity|freq(uency)?|multiplicity|pcs|how many|(number|no|num|nr|n|#) (of|in)"
    rf"|({_THINGS})s|(n|num|no|number|#) ({_THINGS})s?|anzahl|anz|stuck(zahl)?|stk|menge|haufigkeit|nombre de"
    r"|nb|effectifs?|quantite|cantidad|unidades|frecuencia|quantita|quantidade|pocet|cetnost|ks|liczba|aantal"
    r"|antal|количество|数量|个数|個数",
    "name": rf"{_THINGS}|serial|sn|s n|id|name|pos(ition|icion|izione)?|socket|slot|channel|ch|die|site|probe"
    r"|muster|prufling|platz|kanal|echantillon|muestra|campione|vzorek|pozice|luminaire|bulb|laser",
    "place": r"board|pcb|rack|shelf|tray|string|fixture|bin|wafer|row|col(umn)?|station|operator|order|rank"
    r"|index|idx|year|subset|mode|cause|version|rev(ision)?|reel|page|run|week",
    "repeat": r"rep(eat|etition|licate)?|trial|try|wiederholung|quantity|parameter|variable|phase|step",
    "lower": r"lower|left|start\w*|begin\w*|from|last|prev(ious)?|after|lo|l|hoursl|von|unter\w+|anfang"
    r"|letzte\w*|debut|desde|inicio|inferi\w+|od",
    "upper": r"upper|right|ende?|to|until|stop|found|before|hi|u|r|hoursu|bis|ober\w+|fin|hasta|superi\w+|do",
    "current": r"current|curr|if|drive|amperes?|\w*strom|courant|corriente|corrente|proud|prad|ток|电流|電流",
    "humidity": r"humid\w*|hum|rh|\w*feucht\w*|humedad|umidita|vlhkost|влажность|湿度",
    "temperature": r"temp|\w*temperatur\w*|teplota|tj|tc|ts|ta|tsp|температура|温度",
    "stress": r"stress|load|volt(age|s)?|kv|spannung|power|watts?|duty|pressure|level|bias|dose|condition",
    "colour": r"cct|cri|duv|du|chromaticity|colou?r|wavelength|vf|voltage",
    "light": r"flux|lumens?|lm|light|output|luminous|lichtstrom|φv?|phi|intensity",
    "start": r"initial|init|start(ing)?|baseline|anfang\w*",
    "final": r"final|end|last|after|aged",
    "change": r"δ\w*|delta|change|shift|loss|drop|depreciation|degradation",
    "share": r"norm\w*|rel(ative)?|maint\w*|per ?cent|pct|ratio",
    "tested": r"tested|inspected|sample size|ss|at risk|on test",
    "mean": _MEANS,
    "summary": rf"{_MEANS}|median|med|total|sum|std|stdev|stddev|st dev|sd|sigma|σ|deviation|variance|cv|rsd"
    r"|min|max|minimum|maximum|spread|limit|threshold|stabw|ecart",
}
_PATTERNS = {concept: re.compile(rf"(?<!\S)({words})(?!\S)") for concept, words in _CONCEPTS.items()}

FAILED, SURVIVED, LEFT, INTERVAL = "failed", "survived", "left", "interval"
_CENSORED = r"( ?(cens(or|ored|oring)?|zensiert|c))?"
_STATES = {
    FAILED: r"f|e|fail(s|ed|ure)?|dead|died|death|broken|open|short(ed)?|event|exact( fail\w+)?|uncensored|ng"
    r"|observed|complete|n ?ok|n ?i ?o|ausfall|ausgefallen|defe[ck]t(ive)?|kaputt|defaill\w+|panne|hs"
    r"|fall[oa]|fallad[oa]|falha|guasto|porucha|selhal[ao]?|отказ|故障|失效",
    SURVIVED: rf"s|c|p|susp(end|ended|ension)?|(r|right|rechts){_CENSORED}|cens(or|ored)?|alive|running|working"
    r"|surviv(ed|or|ing|al|ant)|ok|good|pass(ed)?|withdrawn|removed|(not|no|un|non) ?fail(ed|ure)"
    r"|still (running|working|alive|lit|on|ok)|run ?out|operating|intact|intakt|i ?o|zensiert|lauft( noch)?"
    r"|uberlebt|censur(ee?|ad[oa]|ato)|suspendid[oa]|suspendu|en marche|funciona(ndo)?|funkcni|cenzorovano",
    LEFT: rf"(l|left|links){_CENSORED}",
    INTERVAL: rf"(i|int|intervall?){_CENSORED}",
}
_STATE_PATTERNS = {state: re.compile(words) for state, words in _STATES.items()}
_YES = re.compile(r"1([.,]0*)?|yes|y|true|t|ja|wahr|ano|pravda|oui|vrai|si|sí")
_NO = re.compile(r"0([.,]0*)?|no|n|false|nein|falsch|ne|nepravda|non|faux")


@lru_cache(maxsize=4096)
def words_of(text: str) -> str:
    """Return the words in lower case and without accents, with single spaces between them."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    bare = "".join(c for c in unicodedata.normalize("NFD", spaced) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W\d_]+|\d+|#", bare))


def mentions(header: str, *concepts: str) -> bool:
    """Say whether a word of the header belongs to any of the concepts."""
    return any(_PATTERNS[concept].search(words_of(header)) for concept in concepts)


def state_named(cell: str) -> str | None:
    """Return the state that a cell such as "F", "Running" or "left-censored" names, if it does."""
    words = words_of(cell.lower())
    return next((state for state, pattern in _STATE_PATTERNS.items() if pattern.fullmatch(words)), None)


def truth_named(cell: str) -> bool | None:
    """Return True for a cell such as "1" or "yes", False for "0" or "no", and None for any other."""
    return True if _YES.fullmatch(cell.lower()) else False if _NO.fullmatch(cell.lower()) else None
