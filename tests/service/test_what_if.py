def test_a_what_if_changes_nothing_whatever_it_holds(campaign):
    def ask(*events):
        return campaign.service.request("POST", "/v1/what-if", campaign.events(*events))

    before, dismiss = campaign.send({"at": 1, "id": "f"}), {"type": "dismiss", "target": {"id": "f"}, "note": "n"}
    assert (ask(dismiss).json["failures"], ask(dismiss).json["dismissed"]) == (0, 1)
    assert ask(dismiss | {"component": "unknown"}).status == 404
    for events in ([], [{"type": "reset"}], [{"mistyped": 1}], [dismiss | {"target": {"id": "g"}}], [dismiss] * 21):
        assert ask(*events).status == 400
    assert campaign.status() == before and campaign.dead_letters() == []
