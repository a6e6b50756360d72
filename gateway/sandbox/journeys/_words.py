"""AM's own prompts in German and French, to show that a client cannot go by their English text.

The translations are model-made. They are not the ones that AM ships.
"""

from collections.abc import Iterable

_LANGUAGES = ("de", "fr")
_WORDS = {
    "User Name": ("Benutzername", "Nom d'utilisateur"),
    "Username": ("Benutzername", "Nom d'utilisateur"),
    "Password": ("Passwort", "Mot de passe"),
    "One Time Password": ("Einmalpasswort", "Mot de passe à usage unique"),
    "Enter verification code": ("Bestätigungscode eingeben", "Saisissez le code de vérification"),
    "Recovery Code": ("Wiederherstellungscode", "Code de récupération"),
    "Use recovery code": ("Wiederherstellungscode verwenden", "Utiliser un code de récupération"),
    "Use Recovery Code": ("Wiederherstellungscode verwenden", "Utiliser un code de récupération"),
    "Submit": ("Senden", "Envoyer"),
    "Cancel": ("Abbrechen", "Annuler"),
    "Next": ("Weiter", "Suivant"),
    "Continue": ("Fortfahren", "Continuer"),
    "Yes": ("Ja", "Oui"),
    "No": ("Nein", "Non"),
    "Old Password": ("Altes Passwort", "Ancien mot de passe"),
    "New Password": ("Neues Passwort", "Nouveau mot de passe"),
    "Confirm Password": ("Passwort bestätigen", "Confirmez le mot de passe"),
    "Create a password": ("Passwort erstellen", "Créez un mot de passe"),
    "Confirm password": ("Passwort bestätigen", "Confirmez le mot de passe"),
    "Password expires in: 3 days": (
        "Das Passwort läuft ab in: 3 Tagen",
        "Le mot de passe expire dans : 3 jours",
    ),
    "Password must be reset": ("Das Passwort muss geändert werden", "Le mot de passe doit être changé"),
    "New password is too short": ("Das neue Passwort ist zu kurz", "Le nouveau mot de passe est trop court"),
    "Waiting for response...": ("Warten auf Antwort...", "En attente d'une réponse..."),
    "Register Device": ("Gerät registrieren", "Enregistrer l'appareil"),
    "Get the App": ("App holen", "Obtenir l'application"),
    "Skip this step": ("Diesen Schritt überspringen", "Passer cette étape"),
    "Opt-out": ("Ablehnen", "Refuser"),
    "Email Address": ("E-Mail-Adresse", "Adresse e-mail"),
    "First Name": ("Vorname", "Prénom"),
    "Last Name": ("Nachname", "Nom"),
    "Select a security question": ("Sicherheitsfrage wählen", "Choisissez une question de sécurité"),
    "Login failure": ("Anmeldung fehlgeschlagen", "Échec de la connexion"),
}


def translate(english: str, languages: Iterable[str]) -> str:
    language = next((each for each in languages if each in {*_LANGUAGES, "en"}), "en")
    return _WORDS[english][_LANGUAGES.index(language)] if english in _WORDS and language != "en" else english
