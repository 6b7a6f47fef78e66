"""The words by which a table's parts are known, as `words` spells them."""

import re

TIME_NAME = re.compile(r"dat[aeou]|time|hour|day|stamp|fecha|hora|zeit|tijd|\btid|\btag|jour")
UNIT_NAME = re.compile(
    r"(usage |energy )?(units?( of measure\w*)?|uom|unita?e?|unidade?|\w*einheit|eenheid|enhe[td]"
    r"|yksikko|jednost?ka|unita di misura)"
)
#: What a gas supply's number is called in Ireland, Australia, France and Italy.
GAS_POINT = "gprn|mirn|pce|pdr"
#: The same for electricity, and in Britain.
ELECTRIC_POINT = "mprn|nmi|prm|pdl|pod|mpan"
#: Columns of numbers that name something, and measure nothing.
IDENTITY = re.compile(
    r"\b(id|ptid|ean|cups|serial|account|channel|code|ref|node|zahlpunkt)\b"
    rf"|\b({GAS_POINT}|{ELECTRIC_POINT})\b"
    r"|^(meter|zone|site|register|obis|kanal|zahler|contador|compteur)( ?(no|nr|number|nummer))?$"
)
SUBTOTAL = re.compile(r"\b(\w*tota+l\w*|summ?[ae]?|gesamt|average|mean|max\w*|min\w*)\b")
#: Columns of times that are not when the energy was used.
CLERICAL = re.compile(r"revis|updat|creat|modif|export|publish|bill")
