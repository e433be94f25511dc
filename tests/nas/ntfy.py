"""Stands in for an ntfy server: ntfy.py PORT FILE. It adds each message's title and text to FILE."""

import sys
from http.server import BaseHTTPRequestHandler, HTTPServer


class Topic(BaseHTTPRequestHandler):
    def do_POST(self):
        text = self.rfile.read(int(self.headers["Content-Length"])).decode()
        with open(sys.argv[2], "a", encoding="utf-8") as file:
            print(self.headers["Title"], text, sep="\n", file=file)
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


HTTPServer(("127.0.0.1", int(sys.argv[1])), Topic).serve_forever()
