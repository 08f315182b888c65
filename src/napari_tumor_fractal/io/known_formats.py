"""Formats that are known but not read, each with the way to one that is."""

from pathlib import Path

_BIO_FORMATS = "Open it in Fiji with Bio-Formats, and export it as OME-TIFF."
_SLIDE = "Open it in QuPath, and export the region as OME-TIFF."
_SLICER = "Open it in 3D Slicer, and save it as NRRD or NIfTI."
_PICTURE = "Save it as TIFF or PNG."
_ARRAY = "Load the array in Python and pass it to ntf.analyze, or save it as TIFF."
_KNOWN = {
    ".vsi .ets .oir .oib .oif": ("an Olympus image", _BIO_FORMATS),
    ".zvi": ("a Zeiss AxioVision image", _BIO_FORMATS),
    ".lei .lof .xlef .xlif": ("a Leica image", "Save it as .lif in LAS X, or export it as OME-TIFF."),
    ".ims": ("an Imaris image", _BIO_FORMATS),
    ".dv .r3d": ("a DeltaVision image", _BIO_FORMATS),
    ".sld .sldy": ("a SlideBook image", "Export it from SlideBook as OME-TIFF."),
    ".ics .ids": ("an ICS image", _BIO_FORMATS),
    ".flex .c01 .dib": ("a plate reader's image", _BIO_FORMATS),
    ".dm3 .dm4 .mrc": ("an electron microscope's image", _BIO_FORMATS),
    ".mrxs .scn .bif .vms .vmu .isyntax": ("a scanned slide", _SLIDE),
    ".mha .mhd .mgz .mgh .mnc .vtk .vti .img": ("a medical volume", _SLICER),
    ".jp2 .j2k .jxl .webp .heic .heif .avif .psd .xcf .pgm .ppm .pbm .tga": ("a picture", _PICTURE),
    ".cr2 .cr3 .nef .arw .dng .orf": ("a camera's raw picture", _PICTURE),
    ".h5 .hdf5 .n5 .mat .npz": ("a store of arrays", _ARRAY),
    ".npy": ("a NumPy file", f"{_ARRAY} For Cellpose's _seg.npy, save the masks as PNG or the outlines as text."),
    ".qpdata .qpproj": ("QuPath's own data", "In QuPath, use File > Export objects as GeoJSON."),
    ".ndpa": ("a set of NDP.view annotations", "Import them into QuPath, and export them as GeoJSON."),
    ".stl .ply": ("a surface mesh", "Import it into 3D Slicer as a segmentation, and save that as .seg.nrrd."),
    ".ilp": ("an ilastik project", "Export its Simple Segmentation as TIFF."),
}
_BY_SUFFIX = {suffix: entry for suffixes, entry in _KNOWN.items() for suffix in suffixes.split()}


def advice_for(path: str | Path) -> str | None:
    """What to do with a file whose suffix is that of a known but unread format; None for any other."""
    path = Path(path)
    if path.name.startswith((".", "~$")) or path.suffix.lower() not in _BY_SUFFIX:
        return None
    what, remedy = _BY_SUFFIX[path.suffix.lower()]
    return f"{path.name} is {what} in a format that is not read. {remedy}"
