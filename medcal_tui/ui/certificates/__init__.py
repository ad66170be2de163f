"""The Certificate tab of a job: what blocks issue, the preview, and checking, issuing and exporting."""
