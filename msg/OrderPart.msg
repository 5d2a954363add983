# Internal. A piece of one of the operator's orders, which robots pass on to each other.
uint32 tag    # a checksum of the whole order
uint16 part
uint16 parts
uint8[] data  # zlib-compressed JSON, once all parts are joined
