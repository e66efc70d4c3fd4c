"""What programs print, rewritten line by line as plain tables: tuples, attribute dictionaries, lists after a colon."""

from __future__ import annotations

import re

from ...errors import InputError
from ...options import ReadOptions
from ..tables.layouts import TABLE_FORMATS
from ..weights import weight_attribute
from .text import TextFile

NUMPY_SCALAR = (rb"(?:np|numpy)\.\w+\(([^()\n]*)\)", rb"\1")
SINGLE_QUOTES = (rb"(?m)(^|[ ,(\[])'([^'\"\n]*)'(?=[ ,:)\]]|$)", rb'\1"\2"')
DICTIONARY = rb'[ \t,;]*"?\{%s\}"?[ \t]*$'
TRUTHS = re.compile(r'(?i)(("[^"]*"|[^,;\t]*?)[\s,;]+)?("?(true|false)"?[\s,;]*){2,}\w{0,4}$')
COLON_LIST = re.compile(r"""\s*("[^"]*"|'[^']*'|[^:,;\t]+?)\s*:(?=\s|$|[\[{])""")


def rewrite_printed(file: TextFile, options: ReadOptions) -> tuple[str | None, str | None]:
    """Set the file's rewrites. Returns the layout that they imply, and the weight's name among any attributes."""

    def content() -> list[str]:
        return [line.strip()[:2000] for line in file.lines[:200] if line.strip() and line.strip()[0] not in "#%"]

    def mostly(pattern: str | re.Pattern[str]) -> bool:
        lines = content()
        return bool(lines) and sum(bool(re.match(pattern, line)) for line in lines) > 0.6 * len(lines)

    asked, kind, attribute = options.format, None, None
    # NetworkX marks its adjacency lists with the time.
    if asked in ("auto", "adjlist") and any(re.match(r"# GMT \w{3} \w{3} ", line) for line in file.lines[:3]):
        if any(line.rstrip().endswith("}") for line in file.lines[:200]):
            raise InputError(
                f"{file.name}: NetworkX's multiline adjacency list is not read. Write it with write_edgelist"
            )
        return None if options.columns is not None else "adjlist", None
    if asked in ("auto", "edgelist", "attributes") and mostly(r"\([^()]*,[^()]*\)\s+\("):
        file.rewrite(NUMPY_SCALAR, (rb"(?m)(^|[ \t])(\([^()\n]*\))(?=[ \t]|$)", rb'\1"\2"'))  # tuples as labels
    elif (
        asked == "tuples"
        or (asked in TABLE_FORMATS and mostly(r"\[.*[, ].*\],?$|array\(|\(.*, .*\),?$"))
        or (asked == "auto" and mostly(r"""(array\()?[\[(]+\s*[\d'"(n-].*([\])],?|.{1000})$""") and mostly(r"[^\t]*$"))
    ):
        _rewrite_tuples(file)
    if asked in ("auto", "edgelist", "attributes", "tuples") and mostly(r"""[^{:]*[^{:\s,;][\s,;]+"?\{(\}|['"]).*$"""):
        attribute, kind = _rewrite_attributes(file, options) or "", "edgelist"
    elif asked in ("auto", "adjlist") and options.columns is None and mostly(COLON_LIST):
        _rewrite_lists(file, content())
        kind = "adjlist"
    if asked in ("auto", "dense") and mostly(TRUTHS):
        file.rewrite((rb"(?i)\btrue\b", b"1"), (rb"(?i)\bfalse\b", b"0"))
    return kind, attribute


def _rewrite_tuples(file: TextFile) -> None:
    file.rewrite(NUMPY_SCALAR, (rb"array\(|, dtype=\w+\)", b""))
    if any(re.search(r"\.\.\.[ ,\]]|\.\.\.$", line) for line in file.lines):
        raise InputError(
            f"{file.name}: this printout leaves out entries, marked '...'. Save the array with numpy.savetxt"
        )
    if any(re.match(r"\s*\[?\(\(", line) for line in file.lines[:5]):
        file.rewrite((rb"\(([^()\n]*)\)(?=, \(|\)|, \{|, \d)", rb'"<\1>"'))
    file.rewrite(
        (rb"[)\]],[ \t]*[(\[]", b"\n"),
        (rb"(?m)^[ \t]*[(\[]+[ \t]*|[ \t]*[)\]]+,?[ \t]*$", b""),
        (rb'"<([^"\n]*)>"', rb'"(\1)"'),
    )
    if not any("{" in line for line in file.lines[:200]):
        file.rewrite(SINGLE_QUOTES)
    else:
        file.rewrite((rb"(?m)^'([^'\"\n]*)', '([^'\"\n]*)'", rb'"\1", "\2"'))


def _rewrite_attributes(file: TextFile, options: ReadOptions) -> str | None:
    """NetworkX's dictionaries. An edge that lacks the weight has weight 1."""
    names = set(re.findall(r"""[{,]\s*['"]+([^'"]+)['"]+\s*:""", "\n".join(file.lines)))
    name = weight_attribute(names, options, file.name)
    if name is None:
        # A weight that comes only later is left standing, and so refused.
        file.rewrite((b"(?m)" + DICTIONARY % (rb".*" if options.unweighted else rb"(?!.*'weight').*"), b""))
        return None
    key = rb"""(?:.*?[ ,])?['"]+%s['"]+\s*:\s*['"]*([^,}'"\n]*).*""" % re.escape(name.encode())
    file.rewrite(NUMPY_SCALAR, (rb'(?m)"?\{%s\}"?[ \t]*$' % key, rb"\1"), (rb'(?m)"?\{.*\}"?[ \t]*$', b"1"))
    return name


def _rewrite_lists(file: TextFile, lines: list[str]) -> None:
    """A vertex, a colon, and its neighbours."""
    rests = [line[match.end() :] for line in lines if (match := COLON_LIST.match(line))]
    if any(re.search(r"[:(]", re.sub(r"set\(\)|(np|numpy)\.\w+\(", "", rest)) for rest in rests):
        raise InputError(
            f"{file.name}: this looks like an adjacency list with weights, which is not read. Write an edge list"
        )
    mark = next(
        (each for each in ",;" if any(each in rest for rest in rests)),
        "\t" if any("\t" in rest.strip() for rest in rests) else " ",
    )
    file.rewrite(
        NUMPY_SCALAR,
        SINGLE_QUOTES,
        (rb"set\(\)|[\[\]{}]", b""),
        (rb"(?m)^([^:\n]*?)[ \t]*:[ \t]*", rb"\1" + mark.encode()),
    )
