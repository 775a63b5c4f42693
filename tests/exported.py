"""Exported code, compiled under its strict standard and run."""

import runpy
import shutil
import subprocess

import pytest

from imspe_sym import algebra

LANGUAGES = ["c", "fortran", "python"]
C_MAIN = """
#include <stdio.h>
int main(void) {{
    {number} x[{count}], error;
    for (;;) {{
        for (int i = 0; i < {count}; i++) if (scanf("%{size}f", x + i) != 1) return 0;
        {number} value = imspe(x, &error);
        printf("%.25{size}e %.3{size}e\\n", value, error);
    }}
}}
"""
FORTRAN_MAIN = """
program main
  use imspe_module
  real(wp) :: x({count}), y, error
  integer :: status
  do
    read (*, *, iostat=status) x
    if (status /= 0) exit
    y = imspe(x, error)
    print '(2es50.36e4)', y, error
  end do
end program
"""


def run(folder, symbols, expr, language, rows, extended=False):
    """(value, error) as the exported code prints them, for each row of arguments."""
    code = algebra.export(symbols, expr, language, extended=extended)
    if language == "python":
        (folder / "code.py").write_text(code, encoding="utf-8")
        function = runpy.run_path(str(folder / "code.py"))["imspe_with_error"]
        return [tuple(map(repr, function(*row))) for row in rows]
    number, size = ("long double", "L") if extended else ("double", "l")
    compiler, file, main, standard = {
        "c": ("gcc", "code.c", C_MAIN, "c99"),
        "fortran": ("gfortran", "code.f90", FORTRAN_MAIN, "f2008"),
    }[language]
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    main = main.format(count=len(symbols), number=number, size=size)
    (folder / file).write_text(code + main, encoding="utf-8")
    command = [compiler, f"-std={standard}", "-pedantic-errors", file, "-o", "code", "-lm"]
    built = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (built.returncode, built.stderr) == (0, ""), built.stderr
    lines = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    done = subprocess.run(
        [folder / "code"], input=lines, capture_output=True, text=True, check=True
    )
    return [tuple(line.split()) for line in done.stdout.splitlines()]
