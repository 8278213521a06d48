"""Axes, units and parts in tables of positions, and coordinates around maps."""

import pytest

from lumastack_formats.errors import InputError
from lumastack_formats.tables.number_tables import read_array
from lumastack_formats.tables.positions import read_positions

BOARD = "Ref,Val,Package,PosX,PosY,Rot,Side\nD1,White,XPE2,10,-8,0,top\nD2,White,XPE2,50,-8,0,top\n"


@pytest.mark.parametrize("comment", ["", "# "])
@pytest.mark.parametrize(
    "headings",
    ["r,c", "y0,x0", "Y1,X1", "cy,cx", "ycoord,xcoord", "centroid-0,centroid-1", "axis-0,axis-1"],
)
def test_headings_may_put_y_first(saved, comment, headings):
    found = read_positions(saved(f"{comment}{headings}\n8,10\n40,50\n"))
    assert found.points.tolist() == [[10, 8], [50, 40]]


@pytest.mark.parametrize(
    ("top", "unit"),
    [
        ("Xmm,Ymm", "mm"),
        ("x (m),y (m)", "metres"),
        ("# positions in mm\nx,y", "mm"),
        ("# Panel layout (mm): 300 x 200\nx,y", None),
        ("Coordinates (cm)\nx,y", "cm"),
        ("# positions in pixels of 0.25 mm\nx,y", "pixels"),
        ("# positions in wiring order, on a 300 mm board\nx,y", None),
    ],
)
def test_a_unit_is_found_in_headings_and_titles(saved, top, unit):
    assert read_positions(saved(f"{top}\n10,8\n50,40\n")).unit == unit


def test_designators_alone_make_no_board(saved, load):
    saved("ref,posx,posy\nD1,10,8\nD2,50,40\n")
    assert load(positions="table.csv").backlight.positions == ((10, 8), (50, 40))


@pytest.mark.parametrize(
    "part", ["U1,TLC5940_LED_Driver,HTSSOP-28", "J1,LED_PWR,Conn_01x02", "U1,WS2811,x"]
)
def test_a_part_that_serves_the_leds_is_not_one(saved, part):
    found = read_positions(saved(f"{BOARD}{part},5,-5,0,top\n"))
    assert found.points.tolist() == [[10, -8], [50, -8]]


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("0,1\n10.0,8.5\n50.0,8.5\n", [[10, 8.5], [50, 8.5]]),
        ("0,1\n9,1\n0,8\n9,8\n", [[0, 1], [9, 1], [0, 8], [9, 8]]),
    ],
    ids=["headings", "an LED"],
)
def test_other_rows_tell_what_0_and_1_are(saved, text, points):
    assert read_positions(saved(text)).points.tolist() == points


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,1\n10,8\n50,8\n", "a data frame's headings or an LED"),
        ("x (%),y (%)\n10,8\n50,8\n", "positions in %"),
        ("i,j\n10,8\n50,8\n", "either may run across"),
        (f"{BOARD}U1,LED_ctl,x,5,-5,0,top\n", "several kinds of part"),
        (f"{BOARD}LED1,green,0603,5,-5,0,top\n", "several kinds of part"),
    ],
)
def test_positions_in_doubt_are_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_positions(saved(text))


@pytest.mark.parametrize("text", ["y\\x,8,32\n8,90,95\n24,96,91\n", "C,R\n90,95\n96,91\n"])
def test_a_maps_margins_are_not_light(saved, text):
    assert read_array(saved(text), "map").tolist() == [
        [90, 95],
        [96, 91],
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("row,col,luminance\n1,1,90\n1,2,95\n2,1,92\n", "lists points"),
        ("1,1,90\n1,2,95\n2,1,92\n2,2,99\n", "lists points"),
        ("x\\y,8,32\n8,90,95\n24,96,91\n", "x across and y down"),
        ("y\\x,8,32\n24,90,95\n8,96,91\n", "x across and y down"),
        ("1,2,3\n90,95,91\n95,99,96\n", "number the columns"),
    ],
)
def test_a_map_in_doubt_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_array(saved(text), "map")
