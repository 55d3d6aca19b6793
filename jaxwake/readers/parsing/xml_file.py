"""XML within limits, with no entities and no namespaces."""

import io
import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from jaxwake.core import limits
from jaxwake.core.errors import InputError


def parse_xml(text: str, file: object) -> Element:
    """The root element. Tags and attribute names are in lower case."""
    limits.check(text.count("<") // 2, limits.XML_ELEMENTS, f"{file}: elements", "Export less.")
    # The text is decoded already, whatever its declaration says.
    events = iterparse(io.StringIO(re.sub(r"^\s*<\?xml[^>]*>", "", text)), ("start", "end"))
    depth = 0
    try:
        for event, element in events:
            depth += 1 if event == "start" else -1
            if depth > limits.XML_DEPTH:
                limits.check(depth, limits.XML_DEPTH, f"{file}: levels of nesting", "Flatten the file.")
            if event == "end":
                element.tag = element.tag.rpartition("}")[2].lower()
                element.attrib = {key.lower(): value for key, value in element.attrib.items()}
    except DefusedXmlException:
        raise InputError(f"{file} declares XML entities, which are not read. Remove its DOCTYPE.") from None
    except ParseError as error:
        raise InputError(f"{file}: not valid XML ({error}). Export the file again.") from None
    return element
