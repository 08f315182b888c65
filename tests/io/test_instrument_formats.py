"""CZI, ND2, LIF, DICOM and video; the advice for other formats; and the public test files of other readers."""

import struct
import sys
from contextlib import nullcontext
from types import SimpleNamespace as Fields

import cv2
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from napari_tumor_fractal import InputError, read, read_outlines
from napari_tumor_fractal.io.images.formats import is_image, read_header, read_headers, read_pixels


def test_czi_scenes(tmp_path, rgb):
    czi = pytest.importorskip("pylibCZIrw.czi")
    with czi.create_czi(str(tmp_path / "a.czi")) as file:
        for scene, frame in np.ndindex(2, 3):
            file.write((rgb // 2 + 10 * scene + frame)[..., ::-1].copy(), (99 * scene, 0), {"T": frame}, scene=scene)
        file.write_metadata(scale_x=5e-7, scale_y=5e-7)
    assert [header.series for header in read_headers(tmp_path / "a.czi")] == ["Scene0", "Scene1"]
    source = read(tmp_path / "a.czi", series=1)
    assert (source.axes, source.spacing, source.unit) == ("TYXC", (0.5, 0.5), "µm")
    assert_array_equal(source.frame(2), rgb // 2 + 12)


def test_nd2_positions(tmp_path, monkeypatch, grey):
    """No free program writes ND2, so the library is stood in for: two positions, stopped within the third frame."""
    volume = Fields(axesCalibration=(0.5, 0.5, 1), axesCalibrated=(True, True, False))
    file = Fields(
        sizes={"T": 4, "P": 2, "Y": 40, "X": 56},
        attributes=Fields(sequenceCount=5),
        is_legacy=False,
        experiment=[Fields(type="XYPosLoop", parameters=Fields(points=[Fields(name="A1"), Fields(name="B1")]))],
        metadata=Fields(channels=[Fields(volume=volume)]),
        frame_metadata=lambda number: Fields(channels=[Fields(time=Fields(relativeTimeMs=1000 * number))]),
        read_frame=lambda number: grey * 0 + int(number),
    )
    monkeypatch.setitem(sys.modules, "nd2", Fields(ND2File=lambda path: nullcontext(file)))
    (tmp_path / "a.nd2").write_text("ND2")
    for name, numbers in ("A1", [0, 2, 4]), ("B1", [1, 3]):
        source = read(tmp_path / "a.nd2", series=name)
        assert (source.data[:, 0, 0].tolist(), source.times.tolist(), source.spacing) == (numbers, numbers, (0.5, 0.5))


def test_lif_positions(tmp_path):
    pytest.importorskip("liffile")
    data = np.random.default_rng(0).integers(0, 255, (2, 3, 5, 9), np.uint8)
    axes = "".join(
        f'<DimensionDescription DimID="{kind}" NumberOfElements="{n}" Origin="0" Length="{length}" Unit="" '
        f'BytesInc="{stride}" BitInc="0"/>'
        for kind, n, length, stride in [(1, 9, 4e-6, 1), (2, 5, 2e-6, 9), (4, 3, 120, 45), (10, 2, 1, 135)]
    )
    channel = (
        '<ChannelDescription DataType="0" ChannelTag="0" Resolution="8" NameOfMeasuredQuantity="" Min="0" Max="255" '
        'Unit="" LUTName="Gray" IsLUTInverted="0" BytesInc="0" BitInc="0"/>'
    )
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="a"><Children><Element Name="well"><Data><Image>'
        f"<ImageDescription><Channels>{channel}</Channels><Dimensions>{axes}</Dimensions></ImageDescription></Image>"
        '</Data><Memory Size="270" MemoryBlockID="M"/></Element></Children></Element></LMSDataContainerHeader>'
    )
    head = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le")
    block = struct.pack("<IIBQBI", 0x70, 16, 0x2A, 270, 0x2A, 1) + "M".encode("utf-16-le")
    (tmp_path / "a.lif").write_bytes(head + block + data.tobytes())
    source = read(tmp_path / "a.lif", series="well 2")
    assert_allclose((*source.spacing, *source.times), (0.5, 0.5, 0, 60, 120))
    assert_array_equal(source.data, data[1])


def write_slice(path, depth, series="1.2.3", **fields):
    pydicom = pytest.importorskip("pydicom")
    data = pydicom.Dataset()
    data.set_pixel_data(np.full((6, 8), depth, np.uint16), "MONOCHROME2", 16)
    data.update({"SOPClassUID": pydicom.uid.CTImageStorage, "SeriesInstanceUID": series, "PixelSpacing": [0.5, 0.25]})
    data.update({"ImageOrientationPatient": [1, 0, 0, 0, 1, 0], "ImagePositionPatient": [0, 0, depth], **fields})
    data.save_as(path, enforce_file_format=True)


def test_a_dicom_series_is_ordered_in_space(tmp_path):
    for name, depth in ("IM1", 6), ("IM2", 0), ("IM3", 9), ("IM4", 3):
        write_slice(tmp_path / name, depth, RescaleSlope=2, RescaleIntercept=-10)
    source = read(tmp_path)
    assert (source.axes, source.spacing, source.unit) == ("ZYX", (3, 0.5, 0.25), "mm")
    assert source.data[:, 0, 0].tolist() == [-10, -4, 2, 8]
    (tmp_path / "copy").write_bytes((tmp_path / "IM1").read_bytes())
    assert read(tmp_path).data.shape == (4, 6, 8)
    (tmp_path / "copy").unlink()
    write_slice(tmp_path / "scout.dcm", 1, series="1.2.4")
    assert [len(read_header(tmp_path / name).covers) for name in ("IM3", "scout.dcm")] == [4, 1]
    (tmp_path / "IM4").unlink()
    alone = read(tmp_path / "IM3")
    assert alone.axes == "YX"
    assert "unevenly spaced" in alone.notes[0]


def test_a_dicom_series_that_recurs_is_a_time_series(tmp_path):
    for visit, depth in np.ndindex(2, 3):
        moment = {"AcquisitionDate": "20240101", "AcquisitionTime": f"120{visit}00", "AcquisitionNumber": visit}
        write_slice(tmp_path / f"{depth}{1 - visit}.dcm", depth, **moment)
    source = read(tmp_path / "00.dcm")
    assert (source.axes, source.times.tolist()) == ("TZYX", [0, 60])


def test_a_dicom_file_of_many_frames(tmp_path):
    pydicom = pytest.importorskip("pydicom")

    def entry(**fields):
        data = pydicom.Dataset()
        data.update(fields)
        return data

    frames = [entry(PlanePositionSequence=[entry(ImagePositionPatient=[0, 0, depth])]) for depth in (4, 2, 0)]
    content = np.repeat(np.uint16([4, 2, 0]), 48).tobytes()
    write_slice(tmp_path / "a.dcm", 0, NumberOfFrames=3, PixelData=content, PerFrameFunctionalGroupsSequence=frames)
    volume = read(tmp_path / "a.dcm")
    assert (volume.spacing, volume.data[:, 0, 0].tolist()) == ((2, 0.5, 0.25), [0, 2, 4])
    write_slice(tmp_path / "b.dcm", 0, NumberOfFrames=3, PixelData=content, FrameTime=40, ImagePositionPatient=None)
    film = read(tmp_path / "b.dcm")
    assert (film.times.tolist(), film.time_unit, film.data[:, 0, 0].tolist()) == ([0, 40, 80], "ms", [4, 2, 0])


def write_video(path, codec):
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*codec), 25, (64, 48))
    for frame in range(30):
        writer.write(np.full((48, 64, 3), (0, 0, 8 * frame), np.uint8))
    writer.release()


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "mp4v"), ("a.mpg", "PIM1")])
def test_video_frames_in_any_order(tmp_path, always_lazy, name, codec):
    write_video(tmp_path / name, codec)
    source = read(tmp_path / name)
    assert (source.n_frames, source.time_unit) == (30, "frame")
    assert "25 frames a second" in source.notes[0]
    assert_allclose([source.frame(i)[9, 9, 0] for i in (29, 3, 4, 17)], [232, 24, 32, 136], atol=5)


def test_a_video_that_is_cut_off(tmp_path):
    write_video(tmp_path / "a.avi", "mp4v")
    content = (tmp_path / "a.avi").read_bytes()
    (tmp_path / "b.avi").write_bytes(content[: (content.index(b"movi") + content.index(b"idx1")) // 2])
    with pytest.raises(InputError, match="cut off"):
        read(tmp_path / "b.avi")


@pytest.mark.parametrize(
    ("name", "module"), [("a.czi", "pylibCZIrw.czi"), ("a.nd2", "nd2"), ("a.lif", "liffile"), ("a.dcm", "pydicom")]
)
def test_a_missing_reader_names_its_install_line(tmp_path, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_text("content")
    assert is_image(tmp_path / name)
    with pytest.raises(InputError, match=r'pip install "napari-tumor-fractal\[formats\]"'):
        read(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a.vsi", b"Olympus", "Bio-Formats"),
        ("a.mrxs", b"slide", "QuPath"),
        ("a.mha", b"volume", "3D Slicer"),
        ("img_seg.npy", b"\x93NUMPY", "Cellpose"),
        ("a.dcm", b"II*\0".ljust(128, b"\0") + b"DICM" + bytes(64), "DICOM file without an image|pydicom"),
    ],
)
def test_advice_fits_the_format(tmp_path, name, content, advice):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=advice):
        read(tmp_path / name)


@pytest.mark.parametrize(("name", "advice"), [("a.vsi", "Olympus"), ("a.ndpi", None)])
def test_tiffs_under_other_names(tmp_path, grey, name, advice):
    """A .vsi is a TIFF of previews, whose images lie in other files."""
    tifffile.imwrite(tmp_path / name, grey)
    with pytest.raises(InputError, match=advice) if advice else nullcontext():
        assert_array_equal(read(tmp_path / name).data, grey)


PLATE = "faim-ipa/9987_Plate_3435/TimePoint"


@pytest.mark.parametrize(
    ("pattern", "axes", "shape", "sides", "times"),
    [
        ("faim-ipa/*thumb*", "YX", (64, 80), (43.3613, 54.2016), "17:38:05.212"),
        (f"{PLATE}_1/*B02*", "YX", (256, 256), (1.3672, 1.3672), "13:15:50.916"),
        (f"{PLATE}_1/*B03*", "YX", (256, 256), (1.3672, 1.3672), "13:15:57.343"),
        (f"{PLATE}_2/*B02*", "YX", (256, 256), (1.3672, 1.3672), "13:16:20.945"),
        (f"{PLATE}_2/*B03*", "YX", (256, 256), (1.3672, 1.3672), "13:16:23.686"),
        ("pydicom/CT_small.dcm", "YX", (128, 128), (0.661468, 0.661468), ()),
        ("pims/cluster.nd2", "TZCYX", (3, 10, 2, 31, 38), (0.167809, 0.167809, 0.5), (0.45, 11.09, 21.74)),
        ("pims/bulk-water.mov", "TYXC", (480, 424, 640, 3), (), ()),
        ("readlif/*.lif", "TCYX", (20, 2, 128, 128), (1 / 7.128608, 1 / 7.128664), np.arange(20) / 1.886792),
        ("labelme/*.png", "YX", (338, 500), (), ()),
        ("aicspylibczi/*.czi", "YX", (325, 475), (1.083333, 1.083333), ()),
        ("slicerio/Segmentation.*", "ZYX", (34, 128, 128), (3.046876, 3.046876, 10), ()),
        ("slicerio/*Overlapping*", "ZYXT", (34, 128, 128, 2), (3.046876, 3.046876, 10), ()),
        ("OMETIFF.jl/companion/*.tiff", "YX", (24, 18), (), ()),
        ("OMETIFF.jl/companion/*.ome", "ZYX", (5, 24, 18), (), ()),
        ("OMETIFF.jl/master/*Z1*", "ZYX", (5, 24, 18), (), ()),
        ("OMETIFF.jl/master/*Z[2-5]*", "YX", (24, 18), (), ()),
    ],
)
def test_real_images(real_data, pattern, axes, shape, sides, times):
    for module in "pylibCZIrw", "nd2", "liffile", "pydicom", "nrrd":
        pytest.importorskip(module)
    paths = list((real_data / "formats").glob(pattern))
    assert paths
    for path in paths:
        header = read_header(path, 0)
        assert (header.axes, header.shape, read_pixels(path, header).shape) == (axes, shape, shape)
        assert_allclose([header.spacing[axis] for axis in "XYZ" if axis in header.spacing], sides, rtol=1e-5)
        if isinstance(times, str):
            assert header.acquired.time().isoformat("milliseconds") == times
        else:
            assert_allclose(header.times or (), times, atol=0.01)


def test_real_labels_and_outlines(real_data):
    pytest.importorskip("pydicom"), pytest.importorskip("nrrd")
    folder = real_data / "formats"
    assert np.bincount(read(folder / "labelme/2011_000003.png").data.ravel())[1:].tolist() == [15662, 17218, 873]
    for name, count in ("Segmentation", 7), ("SegmentationOverlapping", 8):
        assert np.count_nonzero(np.bincount(read(folder / f"slicerio/{name}.seg.nrrd").data.ravel())[1:]) == count
    for pattern, count in ("labelme/2011*.json", 5), ("labelme/annotations.json", 12), ("HistoQC/*.xml", 4):
        assert len(read_outlines(next(folder.glob(pattern)))) == count
    with pytest.raises(InputError, match=r"radiotherapy contours.*3D Slicer"):
        read(folder / "pydicom/rtstruct.dcm")
