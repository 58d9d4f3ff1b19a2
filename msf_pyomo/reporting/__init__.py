"""What results share: tables for people, JSON, spreadsheets, warnings and the style of figures."""
