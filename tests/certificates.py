"""Throwaway certificates, made by openssl."""

import subprocess


def certify(folder, name, authority=None, address=None):
    """Write NAME.crt and NAME.key: an authority, or else a certificate signed by one."""
    call = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    call += ["-days", "2", "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.crt"]
    if authority:
        call += [
            "-CA",
            f"{authority}.crt",
            "-CAkey",
            f"{authority}.key",
            "-addext",
            "basicConstraints=CA:FALSE",
        ]
    else:
        call += ["-addext", "keyUsage=keyCertSign"]
    if address:
        call += ["-addext", f"subjectAltName=IP:{address}"]
    subprocess.run(call, cwd=folder, check=True, capture_output=True)
