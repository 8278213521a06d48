"""Small files in the layouts that instruments and programs write."""

WAVELENGTHS = (480, 500, 520, 540, 560, 580)
ENERGY = (0.0, 0.25, 1.5, 1.25, 0.125, 0.0)


def rows(form, step=1):
    samples = [*enumerate(zip(WAVELENGTHS, ENERGY, strict=True))]
    chosen = samples if step == 1 else [samples[0], samples[2], samples[-1]]
    return "".join(form.format(n=n, nm=nm, energy=energy) + "\n" for n, (nm, energy) in chosen)


def cgats(kind, fields, *sets, keywords=""):
    return (
        f'{kind}\n\nDESCRIPTOR "A test"\n{keywords}\nNUMBER_OF_FIELDS {len(fields.split())}\n'
        f"BEGIN_DATA_FORMAT\n{fields}\nEND_DATA_FORMAT\n\nNUMBER_OF_SETS {len(sets)}\nBEGIN_DATA\n"
        + "".join(f"{each}\n" for each in sets)
        + "END_DATA\n"
    )


BANDS = " ".join(f"SPEC_{nm}" for nm in WAVELENGTHS)
GREEN_LED = {
    "uprtek.xls": "Model Name\tCV600\nMemo\t\nLUX\t695.1\nR15\t88.6\n" + rows("{nm}nm\t{energy}"),
    "li-180.txt": "Model Name\tLI-180\nCHLB(430~480nm)\t0.7\n" + rows("{nm}nm(mW/m^2)\t{energy}"),
    "li-1800.PRN": '"FILE:LED"\n"MIN:  480NM  0.0E+00"\n"MAX:  520NM  1.5E+00"\n'
    + rows(" {nm}  {energy:.3E}"),
    "sekonic.csv": "Title,LED 2°\nPeak Wavelength [nm],520\nTLMF,---\n\n"
    + rows("Spectral Data {nm}[nm],{energy}1", step=2)
    + "\n"
    + rows("Spectral Data {nm}[nm],{energy}")
    + "\nTM-30 Color Vector Graphic,Reference x,Reference y\nbin1,0.97,0.21\nbin2,0.79,0.61\n",
    "jaz.JazIrrad": "Fiber (micron): 3900\n>>>>>Begin Processed Spectral Data<<<<<\nW\tD\tS\tP\n"
    + rows("{nm}\t12.5\t9{n}.5\t{energy}").replace(".", ",")
    + ">>>>>End Processed Spectral Data<<<<<\n>>>>>Begin Calibration Data<<<<<\n[uJoule/count]\n"
    + "6,27e-04\n6,40e-04\n>>>>>End Calibration Data<<<<<\n",
    "avantes.txt": "Averaging Nr. [scans]: 10\nWave   ;Sample   ;Dark     ;Reference;Scope\n"
    + "[nm]   ;[counts] ;[counts] ;[counts]\n\n"
    + rows(" {nm}.00; 1{n}.50; 2.50; 0.00;{energy}"),
    "wasatch.csv": "Boxcar,0\nPixel Count,6\n\nPixel,Wavelength,Processed\n"
    + rows("{n},{nm}.00,{energy}"),
    "filtered-frame.csv": ",nm,green\n" + rows("{n}7,{nm},{energy}"),
    "unheaded-frame.csv": rows("{n},{nm},{energy}"),
    "r.txt": '"nm" "green"\n' + rows('"{n}" {nm} {energy}'),
    "numpy.dat": "# green wavelength\n" + rows("{energy} {nm}"),
    "spaced-unit": rows("{nm} nm {energy}"),
    "argyll.sp": cgats(
        "SPECT", BANDS, " ".join(str(100 * e) for e in ENERGY), keywords='SPECTRAL_NORM "100"'
    ),
    "lamp.spdx": '<?xml version="1.0"?>\n<IESTM2714 xmlns="iestm2714"><SpectralDistribution>\n'
    + rows('<SpectralData wavelength="{nm}">{energy}</SpectralData>')
    + "</SpectralDistribution></IESTM2714>",
}
DIGITISED = "red,,blue,\nX,Y,X,Y\n640,0.5,440,0.1\n620,0.25,450,1\n,,460,0.5\n,,470,0.2\n"
TI3 = cgats(
    "CTI3",
    "SAMPLE_ID RGB_R RGB_G RGB_B XYZ_X XYZ_Y XYZ_Z SPEC_450 SPEC_530 SPEC_630",
    "1 100 100 100 95 99 108 3 2 1",
    "2 0 0 100 18 7 95 3 0 0",
    "3 0 100 0 36 72 12 0 2 0",
    "4 100 0 0 41 21 2 0 0 1",
    "5 50.196 50.196 50.196 20 21.5 23 0.6 0.4 0.2",
    "6 0 0 0 0.1 0.125 0.1 0 0 0",
    "7 100 100 100 95 101 108 3 2 1",
) + cgats("CAL", "RGB_I RGB_R", "0 0", "1 1")
KICAD = """Ref,Val,Package,PosX,PosY,Rot,Side
"C1","100n","C_0402",20.0000,12.0000,0.0000,top
"D1","WS2812B","5050",8.0000,4.0000,0.0000,top
"D2","WS2812B","5050",56.0000,4.0000,90.0000,top
"D3","WS2812B","5050",8.0000,20.0000,0.0000,top
"R1","330","R_0603",2.0000,2.0000,0.0000,bottom
"""
KICAD_POS = """### Footprint positions - created on 2024-03-01 ###
## Unit = inches, Angle = deg.
## Side : top
# Ref     Val       Package                PosX       PosY       Rot  Side
D1        White     LED_0603             5.0000    -4.0000    0.0000  top
D2        White     LED_0603             7.0000    -3.0000    0.0000  top
## End
"""
