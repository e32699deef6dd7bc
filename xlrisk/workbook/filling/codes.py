"""Template, row and column codes as workbooks spell them."""

import re

_DOTTED = r"([A-Z]{1,3})(\.)(\d\d)\.(\d\d)((?:\.\d\d){0,2})(?!\d)"
_OTHERWISE = r"(S[RE]?)[ _-]?(?=\d\d([ _.-]?))(\d\d)\2(\d\d)((?:\2\d\d){0,2})(?!\d)"
_TEMPLATES = [re.compile(rf"(?<![A-Z]){form}", re.IGNORECASE) for form in (_DOTTED, _OTHERWISE)]
_AXIS = re.compile(r"[(\[]?\s*([EN]?[RCZ]\d{4})\s*[)\]]?", re.IGNORECASE)
_LABELLED_Z = re.compile(r"\((Z\d{4})\)")


def _found(text: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.search(text) for pattern in _TEMPLATES)), None)


def template_in(text: str, *, leading: bool = False) -> str:
    """The dotted code in text such as "S_25_01_01" or "SCR (S.25.01)", or ""."""
    match = _found(text.strip())
    if not match or (leading and match.start()):
        return ""
    return ".".join([match[1].upper(), match[3], match[4], *re.findall(r"\d\d", match[5])])


def without_template(text: str) -> str:
    match = _found(text)
    return f"{text[: match.start()]} {text[match.end() :]}".strip() if match else text


def is_within(code: str, wider: str) -> bool:
    """Whether a code is the other, or one of its variants or tables."""
    return f"{code}.".startswith(f"{wider}.")


def axis_code(value: object) -> str:
    """The row, column or Z code that a cell holds, or "". A Z code may follow its label in brackets."""
    if not isinstance(value, str):
        return ""
    match = _AXIS.fullmatch(value.strip()) or _LABELLED_Z.search(value)
    return match[1].upper() if match else ""


def axis_of(code: str) -> str:
    """R, C or Z."""
    return code[-5:-4]


def is_related(code: str, other: str) -> bool:
    return bool(code and other) and (is_within(code, other) or is_within(other, code))
