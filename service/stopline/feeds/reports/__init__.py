"""Test reports: JUnit XML and `go test -json`."""
