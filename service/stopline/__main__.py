from stopline.cli import main

main(prog_name="stopline")
