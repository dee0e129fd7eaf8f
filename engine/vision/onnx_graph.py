"""Changes to an ONNX file, made on its protocol buffer so that no further library is needed."""

from collections.abc import Iterator

# Field numbers of onnx.proto.
_MODEL_GRAPH, _GRAPH_NODE, _GRAPH_INPUT, _GRAPH_OUTPUT, _GRAPH_VALUE = 7, 1, 11, 12, 13
_NODE_INPUT, _NODE_OUTPUT, _NODE_TYPE, _VALUE_NAME = 1, 2, 4, 1
_FLOAT_TENSOR = bytes.fromhex("12060a0408011200")  # ValueInfoProto.type: float, with the empty shape that OpenCV needs
_SHAPELESS_TENSOR = bytes.fromhex("12040a020801")  # the same without a shape


def cut_at(model: bytes, output: int) -> bytes:
    """The model up to the last convolution before its output number `output`, which becomes the only output.

    OpenCV runs every layer that the file lists before the wanted one, so the others must leave the file.
    """
    return b"".join(
        _field(number, _pruned(content, output)) if number == _MODEL_GRAPH else whole
        for number, content, whole in _fields(model)
    )


def of_any_size(model: bytes) -> bytes:
    """The model of one input without the shapes that it declares, which ONNX Runtime would insist on."""
    return b"".join(
        _field(number, _shapeless(content)) if number == _MODEL_GRAPH else whole
        for number, content, whole in _fields(model)
    )


def _shapeless(graph: bytes) -> bytes:
    return b"".join(
        _field(number, _field(_VALUE_NAME, _values(content, _VALUE_NAME)[0]) + _SHAPELESS_TENSOR)
        if number in (_GRAPH_INPUT, _GRAPH_OUTPUT)
        else whole
        for number, content, whole in _fields(graph)
        if number != _GRAPH_VALUE
    )


def _pruned(graph: bytes, output: int) -> bytes:
    name = _values(_values(graph, _GRAPH_OUTPUT)[output], _VALUE_NAME)[0]
    for node in reversed(_values(graph, _GRAPH_NODE)):
        if name in node and name in _values(node, _NODE_OUTPUT) and _values(node, _NODE_TYPE) != [b"Conv"]:
            name = _values(node, _NODE_INPUT)[0]
    needed, kept = {name}, [_field(_GRAPH_OUTPUT, _field(_VALUE_NAME, name) + _FLOAT_TENSOR)]
    for number, content, whole in reversed(list(_fields(graph))):
        if number == _GRAPH_NODE:
            if needed.isdisjoint(_values(content, _NODE_OUTPUT)):
                continue
            needed.update(_values(content, _NODE_INPUT))
        if number != _GRAPH_OUTPUT:
            kept.append(whole)
    return b"".join(reversed(kept))


def _values(message: bytes, field: int) -> list[bytes]:
    return [content for number, content, _ in _fields(message) if number == field]


def _fields(message: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """The number, content and whole encoding of each field of a protocol buffer."""
    stop = 0
    while stop < len(message):
        start = stop
        tag, content = _varint(message, start)
        if tag & 7 == 0:
            stop = _varint(message, content)[1]
        elif tag & 7 == 2:
            length, content = _varint(message, content)
            stop = content + length
        else:
            stop = content + (8 if tag & 7 == 1 else 4)
        yield tag >> 3, message[content:stop], message[start:stop]


def _varint(message: bytes, position: int) -> tuple[int, int]:
    value = shift = 0
    while True:
        byte = message[position]
        value, shift, position = value | (byte & 127) << shift, shift + 7, position + 1
        if byte < 128:
            return value, position


def _field(number: int, content: bytes) -> bytes:
    head, length = bytearray([number << 3 | 2]), len(content)
    while length >= 128:
        head.append(length & 127 | 128)
        length >>= 7
    return bytes([*head, length]) + content
