"""The buggy twin: one zero is missing from the wait after each OTP write."""

from program_otp import main

main(otp_write_time=25e-6)
