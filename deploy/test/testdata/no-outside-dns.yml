# Docker asks the host's resolver for the name of a stopped container. This keeps
# the test's queries on the machine.
services:
  rookery1: {dns: [127.0.0.1]}
  rookery2: {dns: [127.0.0.1]}
  rookery3: {dns: [127.0.0.1]}
  haproxy: {dns: [127.0.0.1]}
  prometheus: {dns: [127.0.0.1]}
