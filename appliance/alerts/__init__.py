"""Calls to staff: kept until they are answered, and sent to the clinic's chat, pager or mail."""
