"""The masks in JSON: lists, names mapped to masks, and objects with options."""

import re
from collections.abc import Iterator

from fastsubdiv.errors import MaskError, quote
from fastsubdiv.masks.candidates import Candidate, Expected, rough
from fastsubdiv.masks.catalog import SCHEMES, is_scheme, is_wavelet
from fastsubdiv.text.balance import is_balanced, near
from fastsubdiv.text.fields import NUMERIC, counts_up
from fastsubdiv.text.rule_notation import are_rules

Options = dict[str, object]
_SOURCES = ("mask", "coefficients", "rec_lo")
_SWITCHES = ("normalize", "rounded")
_OPTIONS = ("arity", "dilation", "offset", "factors", "tol", *_SWITCHES)
_LISTED = ("dilation", "offset")  # options whose value may be a list
_SPELLINGS = {"normalise": "normalize", "tolerance": "tol"} | dict.fromkeys(
    ("dilation_matrix", "dilation_factor"), "dilation"
)
_OTHER_FILTERS = ("dec_lo", "dec_hi", "rec_hi")
_SCALE = 'put it into the mask, as in "[1, 2, 1]/2"'
_INDICES = 'give every coefficient in order, zeros too, and the first index as "offset"'
# Keys that would change the scheme, each with what to write instead.
_UNREAD = (
    dict.fromkeys(("denominator", "denom", "divisor", "scale", "multiplier"), _SCALE)
    | dict.fromkeys(("indices", "positions"), _INDICES)
    | {"stencils": "give the stencils alone, and pass --stencils"}
    | {"rules": 'give the rules as one text, under the key "mask"'}
)
_ARGUMENTS = {"tension", "params", "parameters", "args", "order"} | {
    key for scheme in SCHEMES.values() for key in scheme.defaults
}


def from_json(data: object, expected: Expected) -> Iterator[Candidate]:
    options: Options = {}
    if isinstance(data, dict) and "masks" in (fields := _fields(data)):
        _refuse_unread(fields, "masks", expected)
        options, data = _options(fields), fields["masks"]
    if isinstance(data, dict) and not any(key in _fields(data) for key in _SOURCES):
        yield from _named_masks(data, options, expected)
    elif isinstance(data, dict):
        yield _one(data, "the object", options, expected)
    elif not isinstance(data, list) or _is_one_mask(data, expected.dim):
        yield Candidate("the list", data, options)
    else:
        for number, item in enumerate(data, 1):
            yield _one(item, f"item {number}", options, expected)


def _key(key: str) -> str:
    key = re.sub(r"[ -]", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", key.strip())).lower()
    return _SPELLINGS.get(key, key)


def _fields(data: Options) -> Options:
    """An object with its keys in one spelling. A null is as good as no key."""
    given = [(_key(key), value) for key, value in data.items() if value is not None]
    fields = dict(given)
    if any(key == "dilation" and value != fields[key] for key, value in given):
        raise MaskError("the object gives two dilations: keep one")
    return fields


def _is_entry(item: object) -> bool:
    """Whether a JSON value is one coefficient, perhaps a bad one, rather than a mask."""
    if not isinstance(item, str):
        return not isinstance(item, list | dict)
    named = is_scheme(item) or is_wavelet(item)
    return not (named or are_rules(item) or re.search(r"[,;z]|[\d)] +-?[\d(]", item))


def _is_number(item: object) -> bool:
    return isinstance(item, int) or (isinstance(item, str) and bool(NUMERIC.fullmatch(item)))


def _is_one_mask(data: list[object], dim: int) -> bool:
    depth = 0
    first: object = data
    while isinstance(first, list) and first:
        depth, first = depth + 1, first[0]
    if not depth or (_is_entry(first) and depth <= dim):
        return True
    return dim == 1 and all(isinstance(r, list) and len(r) == 1 and _is_entry(r[0]) for r in data)


def _named_masks(data: Options, options: Options, expected: Expected) -> Iterator[Candidate]:
    """Names mapped to masks, perhaps beside options for them all."""
    shared = {
        key: value
        for key, value in data.items()
        if _key(key) in _UNREAD
        or (_key(key) in _OPTIONS and (_key(key) in _LISTED or _is_entry(value)))
    }
    masks = {key: value for key, value in data.items() if key not in shared}
    if len(masks) > 1 and isinstance(masks.get("name", []), str | None):
        del masks["name"]  # it names the whole, even if it is a scheme's name
    _refuse_unread(_fields(shared), "", expected)
    options = options | _options(_fields(shared))
    for name, value in masks.items():
        yield _one(value, f"key {quote(name)}", options | {"name": name}, expected)


def _one(item: object, place: str, options: Options, expected: Expected) -> Candidate:
    try:
        if _is_number(item):
            raise MaskError(f"{item} stands alone: give the coefficients of a mask as one list")
        if not isinstance(item, dict):
            return Candidate(place, item, options)
        fields = _fields(item)
        keys = [key for key in _SOURCES if key in fields]
        if not keys:
            raise MaskError('the object has no key "mask"')
        key = keys[0]
        if len(keys) > 1 and fields[key] != fields[keys[1]]:
            raise MaskError(f'the object has both "{key}" and "{keys[1]}": keep one')
        if _is_number(fields[key]):
            raise MaskError(f'"{key}" is one number: give the coefficients as one list')
        _refuse_unread(fields, key, expected)
        options = options | ({"normalize": True} if key == "rec_lo" else {}) | _options(fields)
        if "name" in fields:
            options["name"] = str(fields["name"])
        return Candidate(place, fields[key], options)
    except MaskError as error:
        return Candidate(place, error)


def _options(fields: Options) -> Options:
    options = {key: fields[key] for key in _OPTIONS if key in fields}
    for key, value in options.items():
        if key in _SWITCHES and not isinstance(value, bool):
            raise MaskError(f'"{key}" must be true or false, not {quote(value)}')
        options[key] = list(map(_number, value)) if isinstance(value, list) else _number(value)
    return options


def _number(value: object) -> object:
    """Decimals were kept as text."""
    if isinstance(value, str) and re.fullmatch(r"-?\d{1,9}(\.0*)?", value):
        return int(float(value))
    if isinstance(value, str) and re.fullmatch(r"\d*\.?\d+([eE][-+]?\d+)?", value):
        return float(value)
    return value


def _refuse_unread(fields: Options, source_key: str, expected: Expected) -> None:
    """Other keys are notes, unless they would change the scheme or hold another one."""
    source = fields.get(source_key)
    for key, value in fields.items():
        if key == source_key or key in (*_SOURCES, *_OPTIONS, *_OTHER_FILTERS, "name"):
            continue
        if key in _UNREAD and not _changes_nothing(key, value):
            raise MaskError(f'the key "{key}" would change the scheme: {_UNREAD[key]}')
        if key in _ARGUMENTS and isinstance(source, str) and is_scheme(source):
            if "(" not in source and not source[-1].isdigit():
                raise MaskError(
                    f'the key "{key}" is not read: write arguments as in "four-point(1/32)"'
                )
        elif isinstance(value, list) and len(value) > 2 and value != source:
            other = rough(value, expected.arity)
            if other is not None and near(other.sum(), 2**other.ndim) and is_balanced(other, 2):
                raise MaskError(
                    f'{quote(key)} holds a mask too, beside "{source_key}": '
                    "give a list of objects, or other names"
                )


def _changes_nothing(key: str, value: object) -> bool:
    if _UNREAD[key] == _INDICES:
        return isinstance(value, list) and counts_up([str(index) for index in value])
    return _UNREAD[key] == _SCALE and value in (1, "1.0")
