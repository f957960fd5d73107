"""Writes our syntax as the XML maps that pyx12 loads from a `map_path`."""

from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path
from xml.etree import ElementTree as XML

from maps import syntax
from maps.syntax import Element, Node

SET_LOOP = "/ISA_LOOP/GS_LOOP/ST_LOOP"


def map_file(set_type: str) -> str:
    return f"{set_type}.4010.xml"


def export(folder: Path, set_types: Iterable[str] = syntax.SET_TYPES) -> list[Path]:
    """Write the maps, their index and their dictionaries into `folder`, and return the files."""
    control = "x12.control.00401.xml"
    files = {control: _transaction("X12", "Envelopes", None)}
    index = XML.Element("maps")
    version = XML.SubElement(index, "version", icvn="00401")
    XML.SubElement(version, "map", vriic="", fic="", abbr="X12").text = control
    for found in map(syntax.set_map, set_types):
        files[map_file(found.type)] = _transaction(found.type, found.name, found.nodes)
        entry = XML.SubElement(version, "map", vriic=syntax.VERSION, fic=found.functional_id, abbr=found.type)
        entry.text = map_file(found.type)
    files["dataele.xml"] = _dictionary(files.values())
    files["maps.xml"], files["codes.xml"] = index, XML.Element("codesets")

    folder.mkdir(parents=True, exist_ok=True)
    for name, root in files.items():
        XML.indent(root)
        XML.ElementTree(root).write(folder / name, encoding="utf-8", xml_declaration=True)
    return [folder / name for name in sorted(files)]


def _transaction(xid: str, name: str, nodes: tuple[Node, ...] | None) -> XML.Element:
    sets = () if nodes is None else (Node("ST", True, None, (*nodes, Node("SE", True, 1))),)
    groups = Node("GS", False, None, (*sets, Node("GE", True, 1)))
    interchanges = Node("ISA", True, None, (Node("TA1", False, None), groups, Node("IEA", True, 1)))
    root = XML.Element("transaction", xid=xid)
    _fields(root, name=name)
    _place(root, interchanges, count(1))
    # pyx12 takes siblings at one position in any order, and a TA1 may stand before or after the groups.
    ta1, group_loop = root.findall("loop/segment[@xid='TA1']/pos") + root.findall("loop/loop/pos")
    ta1.text = group_loop.text
    return root


def _place(parent: XML.Element, node: Node, positions: Iterator[int]) -> None:
    """Positions rise through the whole map, because pyx12 compares them across loops."""
    segment = syntax.segment(node.id)
    required, max_use = node.required, str(node.max_use or ">1")
    if node.children:
        parent = XML.SubElement(parent, "loop", xid=f"{node.id}_LOOP", type="explicit")
        _fields(parent, name=segment.name, usage=_usage(required), pos=str(next(positions)), repeat=max_use)
        required, max_use = True, "1"
    tag = XML.SubElement(parent, "segment", xid=node.id)
    _fields(tag, name=segment.name, usage=_usage(required), pos=str(next(positions)), max_use=max_use)
    for note in segment.notes:
        _fields(tag, syntax=str(note))
    for position, element in enumerate(segment.elements, 1):
        _element(tag, element, f"{node.id}{position:02}", position)
    for child in node.children:
        _place(parent, child, positions)


def _element(parent: XML.Element, element: Element, xid: str, position: int) -> None:
    tag = XML.SubElement(parent, "composite" if element.components else "element", xid=xid)
    _fields(
        tag, data_ele=element.number, name=element.name, usage=_usage(element.required), seq=f"{position:02}"
    )
    if element.codes:
        codes = XML.SubElement(tag, "valid_codes")
        for code in element.codes:
            _fields(codes, code=code)
    for place, component in enumerate(element.components, 1):
        _element(tag, component, f"{xid}-{place:02}", place)


def _dictionary(transactions: Iterable[XML.Element]) -> XML.Element:
    segment_ids = {tag.attrib["xid"] for root in transactions for tag in root.iter("segment")}
    elements = {
        part.number: part
        for segment_id in segment_ids
        for element in syntax.segment(segment_id).elements
        for part in element.components or (element,)
    }
    root = XML.Element("data_elements")
    for number, part in sorted(elements.items()):
        lengths = {"min_len": str(part.min_length), "max_len": str(part.max_length)}
        XML.SubElement(root, "data_ele", lengths, ele_num=number, data_type=part.type, name=part.name)
    return root


def _fields(parent: XML.Element, **fields: str) -> None:
    for name, text in fields.items():
        XML.SubElement(parent, name).text = text


def _usage(required: bool) -> str:
    return "R" if required else "S"
