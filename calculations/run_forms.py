"""The console's two steps to start a run: choose it, then see how the day stands."""

from django import forms
from django.utils import timezone

from calculations.lifecycle.readiness import Readiness
from calculations.models.runs import Run
from calculations.pages.trading.shared_views import DAY_LIMITS
from calculations.store.files import checksum

TYPES = [(value, f"{value}: {name}") for value, name in Run.Type.choices]


class ChoiceForm(forms.Form):
    day = forms.DateField(
        label="Settlement Day", validators=DAY_LIMITS, widget=forms.DateInput({"type": "date"})
    )
    run_type = forms.ChoiceField(
        label="Type",
        choices=[each for each in TYPES if each[0] != Run.Type.INDICATIVE],
        initial=Run.Type.SF,
    )

    def clean(self) -> None:
        if "day" in self.cleaned_data and self.cleaned_data["day"] >= timezone.localdate():
            self.add_error("day", "That day has not ended yet. Choose an earlier one.")


class ConfirmationForm(forms.Form):
    """It is valid only if the day still stands as the analyst was shown it."""

    day = forms.CharField(widget=forms.HiddenInput)
    run_type = forms.CharField(widget=forms.HiddenInput)
    seen = forms.CharField(widget=forms.HiddenInput)
    reason = forms.CharField(max_length=500, required=False, help_text="It is shown with the run.")

    def __init__(self, readiness: Readiness, sent: dict[str, str]) -> None:
        earlier = [run.pk for run in readiness.earlier_runs]
        state = (readiness.day, readiness.run_type, readiness.noted, earlier)
        seen = checksum(repr(state).encode())[:16]
        self.is_stale = sent.get("seen", seen) != seen
        values = sent | {"seen": seen}
        super().__init__(values if "seen" in sent else None, initial=values)
        reason = self.fields["reason"]
        if readiness.run_type == Run.Type.DF:
            reason.required = True
            reason.help_text = "Cite the Panel's order. It is shown with the run."
            reason.error_messages["required"] = (
                "A Post-Final run needs the Panel's order. Cite it here."
            )
        elif readiness.cautions:
            reason.required = True
            reason.help_text = "Say why it should go ahead. It is shown with the run."
            reason.error_messages["required"] = "This run is unusual. Say why it should go ahead."

    def clean(self) -> None:
        if self.is_stale:
            raise forms.ValidationError(
                "The day's runs or inputs changed while this page was open, so nothing was "
                "started. This is how it stands now."
            )
