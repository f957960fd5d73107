"""X12 for tests, put together by hand so that it owes nothing to the writer."""

from pathlib import Path

from transactions import read_interchanges, show_body

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "x12"
SOUND_EXAMPLES = sorted(EXAMPLES.glob("[0-9]*.x12"))

ISA = (
    "ISA*00*          *00*          *01*111111111      *01*006949002      "
    "*220310*0900*U*00401*000000001*0*P*>"
)
GROUPS = {"810": "IN", "814": "GE", "820": "RA", "824": "AG", "867": "PT", "997": "FA"}
ENROLL = (
    "BGN*13*PINE-1*20220310~N1*8S*VERSANT POWER*1*006949002~N1*SJ*PINE*9*1111111110001~N1*8R*SAMP~"
    "LIN*1*SH*EL*SH*CE~ASI*7*021~REF*11*P-1~REF*12*0100001~REF*BLT*LDC"
)


def x12(*bodies, set_type="814"):
    """An interchange, a segment a line. The first ST is on line 3."""
    segments = [ISA, f"GS*{GROUPS[set_type]}*111111111*006949002*20220310*0900*1*X*004010"]
    for number, body in enumerate(bodies, 1):
        inner = body.split("~")
        segments += [f"ST*{set_type}*{number:04}", *inner, f"SE*{len(inner) + 2}*{number:04}"]
    return "~\n".join([*segments, f"GE*{len(bodies)}*1", "IEA*1*000000001", ""])


def read(content):
    return list(read_interchanges(content.encode() if isinstance(content, str) else content))


def sets_of(content):
    return [each for interchange in read(content) for group in interchange.groups for each in group.sets]


def shown(body):
    """A neutral body in the notation of `x12`."""
    return show_body("", body).replace("\n", "").removesuffix("~")


def wrapped(text, width, newline="\n"):
    flat = text.replace("\n", "")
    return newline.join(flat[at : at + width] for at in range(0, len(flat), width))
